"""A table as a field of a spec: `Annotated[Table, TableOf(Column(...), ...)]`."""

import csv
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import CoreSchema, core_schema

from qcva_classical.errors import InputError
from qcva_classical.tables._context import locate
from qcva_classical.tables._table import Column, Table


class TableOf:
    """Reads a path, or a mapping of columns, into a `Table`. It is stored inline, as lists."""

    def __init__(self, *columns: Column) -> None:
        self.columns = columns

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(Table.as_lists)
        return core_schema.no_info_plain_validator_function(self.read, serialization=dump)

    def read(self, value: Any) -> Table:
        if isinstance(value, Table):
            return value
        source, first = ("the table", 1) if isinstance(value, Mapping) else (str(value), 2)
        if not isinstance(value, Mapping):
            try:
                header, *rows = csv.reader(locate(value).read_text().splitlines())
            except OSError as error:
                raise InputError(f"cannot read {source}: {error.strerror}") from None
            value = dict(zip(header, zip(*rows, strict=True), strict=True))
        found = {}
        for column in self.columns:
            name = next((name for name in (column.name, *column.synonyms) if name in value), None)
            if name is not None:
                found[column.name] = np.array([np.nan if c in ("", None) else float(c) for c in value[name]])
            elif column.required:
                raise InputError(f"{source} has no column {column.name!r}")
        keys = [found[column.name] for column in self.columns if column.key and column.name in found]
        order = np.lexsort(keys[::-1]) if keys else np.arange(len(next(iter(found.values()))))
        return Table({name: cells[order] for name, cells in found.items()}, source, tuple(order + first))
