"""Correlated lognormal assets under a deterministic curve."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from qcva_classical.arrays import SAME_DATE, Array, covariance_root, distinct_times
from qcva_classical.correlation import correlation_matrix
from qcva_classical.errors import InputError, UnsupportedError, unknown
from qcva_classical.laws import Marginal, Observation, Paths, Simulation, Term
from qcva_classical.models import MODELS, Model
from qcva_classical.products.european import AssetTrade, TerminalPayoff
from qcva_classical.spec import Spec
from qcva_classical.units import Number, Positive, Rate, Volatility

if TYPE_CHECKING:
    from qcva_classical.problem import Problem


class Asset(Spec):
    name: str = "asset"
    spot: Positive
    volatility: Volatility
    dividend_yield: Rate = 0.0


@MODELS.register("black-scholes")
class BlackScholes(Model):
    """`correlation` is one number for every pair of assets, or a matrix in their order."""

    prices = (AssetTrade,)

    assets: Annotated[tuple[Asset, ...], Field(min_length=1)]
    correlation: Number | tuple[tuple[Number, ...], ...] = 0.0

    @model_validator(mode="after")
    def _check_assets(self) -> Self:
        names = [asset.name for asset in self.assets]
        for name in names:
            if names.count(name) > 1:
                raise InputError(f"two assets are named {name!r}; give each its own `name`")
        _ = self.covariance
        return self

    @cached_property
    def covariance(self) -> Array:
        """Of the log prices over one year, [assets, assets]."""
        volatilities = np.array([asset.volatility for asset in self.assets])
        matrix = correlation_matrix(self.correlation, [asset.name for asset in self.assets])
        return matrix * np.outer(volatilities, volatilities)

    def asset_index(self, trade: AssetTrade) -> int:
        names = [asset.name for asset in self.assets]
        if trade.asset is None and len(names) > 1:
            raise InputError(f"trade {trade.label!r} needs an `asset`, one of: {', '.join(names)}")
        if trade.asset is not None and trade.asset not in names:
            raise InputError(f"trade {trade.label!r}: {unknown('asset', trade.asset, names)}")
        return names.index(trade.asset) if trade.asset is not None else 0

    def check(self, problem: "Problem") -> None:
        super().check(problem)
        _ = problem.discount
        for trade in problem.trades:
            assert isinstance(trade, AssetTrade)
            self.asset_index(trade)

    def exact(self, problem: "Problem") -> float:
        trades = self._trades(problem)
        prices = [float(self._value(problem, trade, 0.0, np.zeros(()))) for trade in trades]
        if problem.quantity == "price":
            return sum(prices)
        if problem.exposure.threshold is None and all(t.one_signed and t.units >= 0 for t in trades):
            # No floor binds, so each trade's discounted value is a martingale until it pays.
            return sum(
                at.weight * price
                for at in problem.observations
                for trade, price in zip(trades, prices, strict=True)
                if at.counts(trade.maturity)
            )
        return super().exact(problem)

    def price_terms(self, problem: "Problem") -> list[Term]:
        def payoff(trade: TerminalPayoff, normals: Array) -> Array:
            deviation = self.assets[self.asset_index(trade)].volatility * np.sqrt(trade.maturity)
            value = self._value(problem, trade, trade.maturity, deviation * normals[0])
            return problem.discount(trade.maturity) * value

        return [
            Term(trade.name or f"{trade.kind} {number}", 1.0, 1, partial(payoff, trade))
            for number, trade in enumerate(self._trades(problem), 1)
        ]

    def marginal(self, problem: "Problem", observation: Observation) -> Marginal:
        live = [trade for trade in self._trades(problem) if observation.counts(trade.maturity)]
        root = self._root(live, principal=True) * np.sqrt(observation.time)
        root = root[:, root.any(axis=0)]

        def evaluate(normals: Array) -> Paths:
            return Paths(
                self._netted(problem, observation, root @ normals), problem.discount(observation.time)
            )

        return Marginal(root.shape[1], evaluate)

    def exposure_simulation(
        self, problem: "Problem", observations: Sequence[Observation], principal: bool = True
    ) -> Simulation:
        root = self._root(self._trades(problem), principal)
        dates = np.array([at.time for at in observations])
        times = distinct_times(dates[dates > 0])
        steps = np.searchsorted(np.append(0.0, times), dates - SAME_DATE)
        deviations = np.sqrt(np.diff(times, prepend=0.0))[:, None, None]

        def run(normals: Array) -> Paths:
            shocks = np.zeros((len(times) + 1, len(self.assets), normals.shape[-1]))
            np.cumsum(deviations * (root @ normals), axis=0, out=shocks[1:])
            values = [self._netted(problem, at, shocks[k]) for at, k in zip(observations, steps, strict=True)]
            # Each discounted asset is a martingale.
            drifts = np.diag(self.covariance)[:, None] * dates.max() / 2
            return Paths(np.array(values), problem.discount(dates)[:, None], np.expm1(shocks[-1] - drifts))

        return Simulation(times, root.shape[1], run)

    def _trades(self, problem: "Problem") -> list[TerminalPayoff]:
        for trade in problem.trades:
            if not isinstance(trade, TerminalPayoff):
                raise UnsupportedError(f"a trade of type {trade.kind!r} has no formula; use `sgbm`")
        return [trade for trade in problem.trades if isinstance(trade, TerminalPayoff)]

    def _root(self, trades: Sequence[AssetTrade], principal: bool) -> Array:
        """[assets, factors]: a root of the covariance of the assets that these trades depend on."""
        used = np.isin(np.arange(len(self.assets)), [self.asset_index(trade) for trade in trades])
        root = covariance_root(self.covariance * np.outer(used, used))
        return root if principal or not root.size else np.linalg.qr(root.T)[1].T

    def _netted(self, problem: "Problem", at: Observation, shocks: Array) -> Array:
        total = np.zeros(shocks.shape[-1])
        for trade in self._trades(problem):
            if at.counts(trade.maturity):
                total += self._value(problem, trade, at.time, shocks[self.asset_index(trade)])
        return total

    def _value(self, problem: "Problem", trade: TerminalPayoff, time: float, shock: Array) -> Array:
        """The trade's value at `time`, where its asset's volatility x Brownian motion is `shock`."""
        asset, discount = self.assets[self.asset_index(trade)], problem.discount
        today = asset.spot * np.exp(-asset.dividend_yield * trade.maturity) / discount(trade.maturity)
        forward = today * np.exp(shock - asset.volatility**2 * time / 2)
        left = trade.maturity - time
        deviation = asset.volatility * np.sqrt(left) if left > SAME_DATE else 0.0
        return (
            trade.units
            * discount(trade.maturity)
            / discount(time)
            * trade.expected_payoff(forward, deviation)
        )
