"""A table that has been read: named columns of floats, which remember the rows they came from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qcva_classical.arrays import Array
from qcva_classical.errors import InputError


@dataclass(frozen=True)
class Column:
    """A column that a table may hold. Times come out in years; rates and volatilities as decimals."""

    name: str
    unit: Literal["time", "rate", "spread", "volatility", "probability", "number"] = "number"
    synonyms: tuple[str, ...] = ()
    required: bool = True
    #: Whether a cell may be empty. It then reads as NaN.
    blanks: bool = False
    #: Key columns identify a row: rows are sorted by them, and two rows that differ may not share a key.
    key: bool = False


@dataclass(frozen=True, eq=False)
class Table:
    columns: Mapping[str, Array]
    source: str
    #: Each row's number in the source.
    rows: tuple[int, ...]

    def __getitem__(self, name: str) -> Array:
        return self.columns[name]

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __len__(self) -> int:
        return len(self.rows)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self.as_lists() == other.as_lists()

    def __hash__(self) -> int:
        return hash(tuple(sorted(self.columns)))

    def fault(self, index: int, reason: str) -> InputError:
        """The error to raise about the row at `index`."""
        return InputError(f"{self.source}, row {self.rows[index]}: {reason}")

    def with_columns(self, **columns: Array) -> "Table":
        return Table({**self.columns, **columns}, self.source, self.rows)

    def as_lists(self) -> dict[str, list[float | None]]:
        return {
            name: [None if np.isnan(cell) else cell for cell in column.tolist()]
            for name, column in self.columns.items()
        }
