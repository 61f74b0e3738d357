"""Grids of evenly spaced points in up to three normal factors. They hold the values at their points."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
from scipy.special import ndtr, ndtri

from qcva.problems.grid import BIAS_SHARE, Grid, check_grid_size
from qcva_classical.arrays import Array
from qcva_classical.black import normal_density
from qcva_classical.errors import UnsupportedError
from qcva_classical.laws import Term
from qcva_classical.quadrature import term_value
from qcva_classical.tolerance import Tolerance

MAX_FACTORS = 3
_DEFAULT_QUBITS = range(4, 15)
_EDGES = np.arange(1.5, 12.0, 0.1)
#: By number of factors: the points of each axis with which the tails are surveyed.
_SURVEY_POINTS = {1: 241, 2: 49, 3: 25}
#: A kink between points `h` apart costs about this x h^2 of an at-the-money option's value.
_KINK_ERROR = 0.02


def grid_of_terms(
    terms: Sequence[Term],
    tolerance: Tolerance,
    state_qubits: int | None = None,
    model_value: float | None = None,
) -> Grid:
    """A row for each term, on `state_qubits` qubits or on the fewest whose bias fits the tolerance."""
    factors = max(term.factors for term in terms)
    if factors > MAX_FACTORS:
        raise UnsupportedError(
            f"a tensor grid takes up to {MAX_FACTORS} factors, and this problem has {factors}"
        )
    if model_value is None:
        model_value = sum(map(_mean, terms))
    tails = _tail_shares(terms)
    for qubits in _DEFAULT_QUBITS if state_qubits is None else [state_qubits]:
        check_grid_size(len(terms), qubits)
        grid = _grid(terms, qubits, tails, model_value)
        if abs(grid.value - model_value) <= BIAS_SHARE * tolerance.at(model_value):
            break
    return grid


def normal_points(qubits: int, tail_shares: Array) -> Array:
    """The midpoints of 2^qubits equal cells, whose reach balances the lost tails against the spacing."""
    edge = _EDGES[np.argmin(tail_shares + _KINK_ERROR * (2 * _EDGES / 2**qubits) ** 2)]
    return edge * ((2 * np.arange(2**qubits) + 1) / 2**qubits - 1)


def _grid(terms: Sequence[Term], qubits: int, tails: Array, model_value: float) -> Grid:
    laws = {}
    for factors in {max(term.factors, 1) for term in terms}:
        widths = [len(range(axis, qubits, factors)) for axis in range(factors)]
        laws[factors] = _product([normal_points(width, tails[axis]) for axis, width in enumerate(widths)])
    weights, values = np.empty((2, len(terms), 2**qubits))
    for row, term in enumerate(terms):
        points, probabilities = laws[max(term.factors, 1)]
        weights[row], values[row] = term.weight * probabilities, term.value(points[: term.factors])
    return Grid(tuple(term.label for term in terms), weights, values, terms[0].floor, model_value=model_value)


def _product(axes: Sequence[Array]) -> tuple[Array, Array]:
    """The points [factors, n] of a tensor grid, and their normal probabilities [n]."""
    densities = reduce(np.multiply.outer, map(normal_density, axes)).ravel()
    return np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")]), densities / densities.sum()


def _tail_shares(terms: Sequence[Term]) -> Array:
    """[factors, edges]: the share of probability, plus that of absolute payoff, beyond each edge."""
    beyond, total = np.zeros((MAX_FACTORS, len(_EDGES))), 0.0
    for term in terms:
        if term.factors:
            axis = np.linspace(-12, 12, _SURVEY_POINTS[term.factors])
            points, probabilities = _product([axis] * term.factors)
            mass = term.weight * probabilities * np.abs(term.payoff(points))
            total += mass.sum()
            half_cell = (axis[1] - axis[0]) / 2
            outside = np.clip((np.abs(axis) + half_cell - _EDGES[:, None]) / (2 * half_cell), 0, 1)
            cube = mass.reshape([len(axis)] * term.factors)
            for factor in range(term.factors):
                beyond[factor] += outside @ np.moveaxis(cube, factor, 0).reshape(len(axis), -1).sum(axis=1)
    return np.asarray(2 * ndtr(-_EDGES) + beyond / (total or 1.0))


def _mean(term: Term) -> float:
    """The term's value, far finer than a grid needs: by quadrature, or on 2^16 fixed Sobol points."""
    if term.factors <= 1:
        return term_value(term)
    from scipy.stats import qmc

    uniforms = qmc.Sobol(term.factors, rng=0).random_base2(16) + 2.0**-31
    return term.weight * float(term.payoff(ndtri(uniforms.T)).mean())
