"""Paths of the state and of netted values, in exact Gaussian steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from qcva_classical.arrays import SAME_DATE, Array, covariance_root, distinct_times
from qcva_classical.gaussian import GaussianSimulation, orthonormal, triangular_root
from qcva_classical.laws import Paths
from qcva_classical.rates.dynamics import Dynamics
from qcva_classical.rates.position import Position

#: The dates fall into this many runs, and each run's discounted value is a control variate.
_CONTROL_RUNS = 3
#: A principal component of the values counts while it is this large a share of the first.
_SMALLEST_COMPONENT = 0.02


@dataclass(frozen=True, eq=False)
class Steps:
    """state[k + 1] = transitions[k] @ state[k] + roots[k] @ normals[k], from zero today."""

    times: Array  # [steps]
    transitions: Array  # [steps, 2C, 2C]
    roots: Array

    @classmethod
    def of(cls, dynamics: Dynamics, times: Array) -> "Steps":
        """The roots are triangular, so factor i drives the i-th Brownian motion, less the earlier ones."""
        starts = np.append(0.0, times)[:-1]
        roots = [triangular_root(dynamics.step_covariance(*step)) for step in zip(starts, times, strict=True)]
        shape = (len(times), dynamics.size, dynamics.size)
        return cls(times, dynamics.transition(times - starts), np.reshape(roots, shape))

    def states(self, normals: Array) -> Array:
        """[steps, 2C, paths] -> [steps + 1, 2C, paths], today first."""
        states = np.empty((len(self.times) + 1, *normals.shape[1:]))
        states[0] = 0.0
        np.matmul(self.roots, normals, out=states[1:])
        for step in range(1, len(self.times)):
            states[step + 1] += self.transitions[step] @ states[step]
        return states

    def locate(self, times: Array) -> np.ndarray:
        """Where these times are among the states."""
        return np.searchsorted(np.append(0.0, self.times), times - 1.5 * SAME_DATE)


def simulate(
    dynamics: Dynamics, positions: Sequence[Position], weights: Array, principal: bool
) -> GaussianSimulation:
    """One row for each position. The steps end on their dates and on the fixings that they remember."""
    dates = np.array([position.time for position in positions])
    times = distinct_times(np.concatenate([[0.0], dates, *(position.times for position in positions)]))
    steps = Steps.of(dynamics, times[1:])
    rows, places = steps.locate(dates), [steps.locate(position.times) for position in positions]
    drifts = np.log([p.discount for p in positions]) - [dynamics.variance(t)[-1, -1] / 2 for t in dates]

    def values(steps: Steps, normals: Array) -> tuple[Array, Array]:
        states = steps.states(normals)
        netted = np.empty((len(positions), normals.shape[-1]))
        for row, (position, place) in enumerate(zip(positions, places, strict=True)):
            netted[row] = position.value(states[place, position.indices])
        deflators = states[rows, -1]
        deflators += drifts[:, None]
        return netted, np.exp(deflators, out=deflators)

    if principal and dynamics.size > 2 and len(steps.times):
        # Each Brownian motion in turn runs straight to one standard deviation up, and down.
        shares = np.sqrt(np.diff(times) / times[-1])[:, None, None]
        probes = shares * np.eye(dynamics.size)[:, :-1]
        moves = values(steps, probes)[0] - values(steps, -probes)[0]
        steps = replace(steps, roots=steps.roots @ _rotation(moves, dynamics.correlation))

    runs = np.array_split(np.arange(len(positions)), min(_CONTROL_RUNS, len(positions)))
    mixes = np.array([np.isin(np.arange(len(positions)), run) for run in runs], dtype=float)
    mixes *= weights / weights.max() if weights.any() else 1.0
    mixes = mixes[(mixes @ [len(position.times) for position in positions]) > 0]
    means = mixes @ [position.price(dynamics) for position in positions]

    def run(normals: Array) -> Paths:
        netted, deflators = values(steps, normals)
        controls = mixes @ (netted * deflators) - means[:, None]
        return Paths(netted, deflators, controls if len(controls) else None)

    @cache
    def levels() -> Array:
        return np.array([dynamics.mean(time) for time in times])[:, :, None]

    def state(normals: Array) -> Array:
        return (steps.states(normals) + levels())[1:].reshape(-1, normals.shape[-1])

    def jump(row: int, normals: Array) -> Array:
        return np.asarray((steps.states(normals)[rows[row]] + levels()[rows[row]])[positions[row].jumps])

    jumps = {row: partial(jump, row) for row, position in enumerate(positions) if position.jumps}
    return GaussianSimulation(steps.times, dynamics.size, run, state, jumps)


def _rotation(moves: Array, correlation: Array) -> Array:
    """[2C, 2C]: the principal components of the values' `moves` [rows, 2C - 1], then the correlation's.

    The last factor, which only the deflator needs, stays last.
    """
    leading = covariance_root(moves.T @ moves).T
    sizes = np.linalg.norm(leading, axis=1)
    root = triangular_root(correlation)
    rest = covariance_root(root.T @ root).T
    directions = [leading[sizes > _SMALLEST_COMPONENT * sizes.max(initial=0.0)], rest, np.eye(len(root))]
    rotation = np.eye(len(root) + 1)
    rotation[:-1, :-1] = orthonormal(np.vstack(directions)).T
    return rotation
