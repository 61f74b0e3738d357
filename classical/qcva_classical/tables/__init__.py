"""The one reader behind every table: curves, quotes, forwards, volatilities and exposures."""

from qcva_classical.tables._context import reading_from
from qcva_classical.tables._field import TableOf
from qcva_classical.tables._table import Column, Table

__all__ = ["Column", "Table", "TableOf", "reading_from"]
