"""Today's market: the `[market]` section."""

from functools import cached_property
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from qcva_classical.curves import Curve, Interpolation
from qcva_classical.errors import InputError
from qcva_classical.spec import Spec
from qcva_classical.tables import Column, Table, TableOf
from qcva_classical.units import AnyCase, Rate

DiscountTable = Annotated[
    Table,
    TableOf(
        Column("time", "time", key=True),
        Column("discount", required=False),
        Column("zero_rate", "rate", required=False),
    ),
]


def _discount_curve(table: Table, interpolation: Interpolation) -> Curve:
    times = table["time"]
    if not (times > 0).any():
        raise InputError(f"{table.source} has no point after today")
    if "discount" not in table:
        if "zero_rate" not in table:
            raise InputError(f"{table.source} needs a column `discount` or `zero_rate`")
        return Curve(times[times > 0], table["zero_rate"][times > 0], interpolation)
    for row, (time, factor) in enumerate(zip(times, table["discount"], strict=True)):
        if not 0 < factor < 5 or (time == 0 and not np.isclose(factor, 1.0)):
            raise table.fault(row, f"{factor:g} is no discount factor for time {time:g}; today's is 1")
    return Curve.from_factors(times, table["discount"], interpolation)


class Market(Spec):
    """A flat continuous `rate`, or a `curve` of discount factors or continuous zero rates."""

    rate: Rate | None = None
    curve: DiscountTable | None = None
    interpolation: Annotated[Interpolation, AnyCase] = "log-linear"

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("rate", "curve")
        _ = self.discount
        return self

    @cached_property
    def discount(self) -> Curve:
        if self.curve is None:
            return Curve.flat(self.rate or 0.0)
        return _discount_curve(self.curve, self.interpolation)
