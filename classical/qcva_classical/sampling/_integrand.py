"""What a sampler averages."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from qcva_classical.arrays import Array

if TYPE_CHECKING:
    from qcva_classical.problem import Problem

_BATCH_NORMALS = 2**21


@dataclass(frozen=True, eq=False)
class Integrand:
    """Independent standard normals [steps, factors, n] -> samples [outputs, n], or [n] for one output.

    `times` and `factors` are those of a `Simulation`. All outputs are averaged on the same normals.
    """

    times: Array
    factors: int
    function: Callable[[Array], Array]
    #: A picklable call that builds this integrand again. It travels to a worker in place of `function`.
    recipe: Callable[[], "Integrand"] | None = None
    #: Where each output reads factors of its own: how many, in order.
    parts: tuple[int, ...] = ()

    def __call__(self, normals: Array) -> Array:
        samples = np.atleast_2d(self.function(normals))
        return np.broadcast_to(samples, (len(samples), normals.shape[-1]))

    def __reduce__(self) -> tuple[Any, ...]:
        if self.recipe is not None:
            return self.recipe, ()
        return Integrand, (self.times, self.factors, self.function, None, self.parts)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.times), self.factors

    @property
    def dimension(self) -> int:
        return len(self.times) * self.factors

    @property
    def batch(self) -> int:
        """The paths held in memory at once: a power of two."""
        return min(max(_BATCH_NORMALS >> self.dimension.bit_length(), 32), 8192)


def path_integrand(problem: "Problem", principal: bool = True, controls: bool = False) -> Integrand:
    """The problem's quantity on whole paths. With `controls`, the model's own follow as further outputs."""
    simulation = problem.simulation(principal)

    def function(normals: Array) -> Array:
        paths = simulation.run(normals)
        samples = problem.samples(paths)
        return np.vstack([samples, paths.controls]) if controls and paths.controls is not None else samples

    recipe = partial(path_integrand, problem, principal, controls)
    return Integrand(simulation.times, simulation.factors, function, recipe)


def direct_integrand(problem: "Problem") -> Integrand:
    """An output for each date, option or caplet, drawn from its own law. They sum to the quantity."""
    terms = problem.pricer.terms(problem)
    parts = tuple(term.factors for term in terms)
    edges = np.cumsum([0, *parts])

    def function(normals: Array) -> Array:
        own = np.split(normals[0], edges[1:-1])
        return np.array([term.weight * term.payoff(z) for term, z in zip(terms, own, strict=True)])

    return Integrand(np.ones(1), int(edges[-1]), function, partial(direct_integrand, problem), parts)
