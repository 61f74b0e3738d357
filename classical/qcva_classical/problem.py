"""A whole pricing or CVA problem."""

import hashlib
import json
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import field_validator, model_validator

from qcva_classical import schedule
from qcva_classical.arrays import Array, distinct_times
from qcva_classical.credit import Counterparty
from qcva_classical.curves import Curve
from qcva_classical.errors import InputError
from qcva_classical.exposure_spec import Exposure
from qcva_classical.laws import Observation, Paths, Simulation
from qcva_classical.market import Market
from qcva_classical.models import AnyModel, Model
from qcva_classical.products import AnyTrade
from qcva_classical.spec import Spec
from qcva_classical.units import AnyCase

FORMAT_VERSION = 1


class Problem(Spec):
    """What a problem file holds. Sections may be objects, or mappings with the file's keys."""

    format_version: int = FORMAT_VERSION
    quantity: Annotated[Literal["cva", "price"], AnyCase]
    market: Market | None = None
    model: AnyModel | None = None
    counterparty: Counterparty | None = None
    #: The bank's own default risk. Only a counterparty that defaults first causes a loss.
    bank: Counterparty | None = None
    exposure: Exposure = Exposure()
    trades: tuple[AnyTrade, ...] = ()

    @field_validator("format_version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise InputError(f"this qcva reads version {FORMAT_VERSION}, not {version}; upgrade qcva")
        return version

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.exposure.stored is not None:
            if self.model or self.trades or self.quantity != "cva":
                raise InputError('stored exposures go with quantity = "cva", and no [model] or [[trades]]')
        elif self.model is None:
            raise InputError("give a [model] and [[trades]], or exposures under [exposure]")
        self.pricer.check(self)
        if self.quantity == "cva":
            if self.counterparty is None:
                raise InputError('quantity = "cva" needs a [counterparty]')
            if not len(self.dates):
                raise InputError("CVA needs an exposure date after today")
            if not self.pricer.models_default:
                _ = self.observations
        return self

    @property
    def pricer(self) -> Model:
        """The model, or the stored exposures that stand in for one."""
        pricer = self.exposure.stored or self.model
        assert pricer is not None
        return pricer

    @cached_property
    def discount(self) -> Curve:
        curve = self.pricer.discount_curve(self)
        if curve is None:
            raise InputError(f"the {self.pricer.kind} model needs a [market], with `rate` or `curve`")
        return curve

    @cached_property
    def survival(self) -> Curve:
        """The counterparty's survival curve."""
        return self._survival("counterparty")

    def _survival(self, section: str) -> Curve:
        party = getattr(self, section)
        if party is None:
            raise InputError(f"this needs a [{section}]")
        try:
            return party.survival_curve(self.pricer.discount_curve(self))
        except InputError as error:
            raise InputError(f"{section}: {error}") from None

    @cached_property
    def dates(self) -> Array:
        """The exposure dates after today."""
        if self.exposure.stored is not None:
            dates = self.exposure.stored.times
        elif self.exposure.dates is not None:
            dates = distinct_times(self.exposure.dates)
        else:
            horizon = max(trade.last_time for trade in self.trades)
            dates = schedule.regular_dates(self.exposure.per_year or 4, horizon)
        return dates[dates > 0]

    @cached_property
    def losses(self) -> Array:
        """[dates]: loss given default x the probability of default in the interval that ends on each date."""
        survival = self.survival(np.append(0.0, self.dates))
        assert self.counterparty is not None
        own = self._survival("bank")(self.dates) if self.bank else 1.0
        return (1 - self.counterparty.recovery) * -np.diff(survival) * own

    @cached_property
    def observations(self) -> tuple[Observation, ...]:
        """The rows of CVA: it is the sum of weight x E[discounted max(value, 0)] over these."""
        payoffs = [time for trade in self.trades for time in trade.payoff_times]
        rule = self.exposure
        return schedule.observations(self.dates, self.losses, rule.bucket, payoffs, rule.include_payoff_day)

    def uncollateralised(self, paths: Paths) -> Array:
        """Discounted signed values, less what collateral covers. Exposure is their positive part."""
        threshold = self.exposure.threshold
        return paths.deflators * (paths.values if threshold is None else np.minimum(paths.values, threshold))

    def simulation(self, principal: bool = True) -> Simulation:
        """The paths behind this quantity. `samples` turns them into money."""
        if self.quantity == "price":
            return self.pricer.price_simulation(self, principal)
        return self.pricer.exposure_simulation(self, self.observations, principal)

    def samples(self, paths: Paths) -> Array:
        """[paths]: each path's unbiased sample of the quantity."""
        if self.quantity == "price":
            return (paths.deflators * paths.values).sum(axis=0)
        weights = np.array([at.weight for at in self.observations])
        return weights @ np.maximum(self.uncollateralised(paths), 0.0)

    def to_dict(self) -> dict[str, Any]:
        """Plain data with every table inline, from which `Problem(**data)` builds an equal problem."""
        return self.model_dump(mode="json", exclude_none=True)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of everything that the answer depends on, the contents of its files included."""
        return hashlib.sha256(json.dumps(self.to_dict(), sort_keys=True).encode()).hexdigest()
