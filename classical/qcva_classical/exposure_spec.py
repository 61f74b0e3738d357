"""Where and how exposure is measured: the `[exposure]` section."""

from functools import cached_property
from typing import Annotated, Self

from pydantic import Field, model_validator

from qcva_classical.schedule import Bucket
from qcva_classical.spec import Spec
from qcva_classical.stored import ExposureTable, StoredExposure, TabulatedExposure
from qcva_classical.units import AnyCase, Number, Positive, Time


class Exposure(Spec):
    """`dates`, or `per_year` of them up to the last maturity (4 by default), or a `table` of exposures."""

    dates: Annotated[tuple[Time, ...], Field(min_length=1)] | None = None
    per_year: Annotated[Positive, Field(le=366)] | None = None
    table: ExposureTable | None = None
    bucket: Annotated[Bucket, AnyCase] = "end"
    include_payoff_day: bool = True
    #: Collateral covers any value above this.
    threshold: Annotated[Number, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.one_of("dates", "per_year", "table", required=False)
        return self

    @cached_property
    def stored(self) -> StoredExposure | None:
        """The user's own exposures, where they stand in for a model and trades."""
        return None if self.table is None else TabulatedExposure(table=self.table)
