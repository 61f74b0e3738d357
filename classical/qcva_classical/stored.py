"""The user's own discounted exposures, which stand in for a model and its trades."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Annotated

import numpy as np

from qcva_classical.arrays import SAME_DATE, Array
from qcva_classical.errors import InputError
from qcva_classical.laws import Marginal, Observation, Paths, Scenarios, Simulation, discrete_sampler
from qcva_classical.models import Model
from qcva_classical.tables import Column, Table, TableOf

if TYPE_CHECKING:
    from qcva_classical.problem import Problem

ExposureTable = Annotated[
    Table, TableOf(Column("time", "time"), Column("probability", "probability"), Column("exposure"))
]


class StoredExposure(Model):
    """A discrete law for each date."""

    @property
    def times(self) -> Array:
        """The stored dates, in order. The first may be today."""
        raise NotImplementedError

    def law(self, index: int) -> tuple[Array, Array]:
        """The probabilities and discounted values on one stored date."""
        raise NotImplementedError

    def check(self, problem: "Problem") -> None:
        if problem.exposure.threshold is not None:
            raise InputError(
                "exposure.threshold cannot apply to stored exposures, which are already discounted"
            )
        if problem.exposure.bucket != "end" and self.times[0] > 0:
            raise InputError(
                f'bucket = "{problem.exposure.bucket}" needs today\'s exposure; add time 0, or use "end"'
            )

    def _index(self, observation: Observation) -> int:
        return int(np.searchsorted(self.times, observation.time - SAME_DATE))

    def scenarios(self, problem: "Problem") -> Scenarios:
        laws = [self.law(self._index(at)) for at in problem.observations]
        weights, values = np.zeros((2, len(laws), max(len(law[0]) for law in laws)))
        for row, (at, (probabilities, exposures)) in enumerate(zip(problem.observations, laws, strict=True)):
            weights[row, : len(exposures)] = at.weight * probabilities
            values[row, : len(exposures)] = exposures
        labels = tuple(f"t = {at.time:g}" for at in problem.observations)
        return Scenarios(labels, weights, values, floor=True, sampled=False)

    def marginal(self, problem: "Problem", observation: Observation) -> Marginal:
        probabilities, values = self.law(self._index(observation))
        draw = discrete_sampler(probabilities, values)
        return Marginal(1, lambda normals: Paths(draw(normals), np.ones(1)))

    def exposure_simulation(
        self, problem: "Problem", observations: Sequence[Observation], principal: bool = True
    ) -> Simulation:
        laws = [self.marginal(problem, at) for at in observations]

        def run(normals: Array) -> Paths:
            values = [law.evaluate(normals[:, row]).values for row, law in enumerate(laws)]
            return Paths(np.array(values), np.ones(1))

        return Simulation(np.ones(1), len(laws), run)


class TabulatedExposure(StoredExposure):
    """Rows of `time`, `probability` and `exposure`."""

    kind = "exposure table"
    table: ExposureTable

    @cached_property
    def times(self) -> Array:
        return np.unique(self.table["time"])

    def law(self, index: int) -> tuple[Array, Array]:
        rows = np.flatnonzero(self.table["time"] == self.times[index])
        rows = rows[np.argsort(self.table["exposure"][rows], kind="stable")]
        probabilities = self.table["probability"][rows]
        return probabilities / probabilities.sum(), self.table["exposure"][rows]

    def check(self, problem: "Problem") -> None:
        super().check(problem)
        times, probabilities = self.table["time"], self.table["probability"]
        for row in np.flatnonzero(probabilities < 0):
            raise self.table.fault(int(row), f"the probability {probabilities[row]:g} is negative")
        for time in self.times:
            total = probabilities[times == time].sum()
            if abs(total - 1) > 1e-6:
                reason = f"the probabilities at time {time:g} sum to {total:.8g}; each date's must sum to 1"
                raise self.table.fault(int(np.argmax(times == time)), reason)
