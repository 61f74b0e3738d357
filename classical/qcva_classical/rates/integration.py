"""The mean positive part of a sum of lognormals: closed along one factor, by quadrature over the rest."""

from functools import reduce

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from qcva_classical.arrays import Array
from qcva_classical.black import black

_SCAN = np.linspace(-12.0, 12.0, 97)
#: The most points of quadrature, and of exponentials held at once.
_MOST_POINTS, _BLOCK = 2**15, 2**21
_ORDERS = (4, 6, 9, 14, 21, 32, 64, 128, 256, 512, 1024, 2048)


def positive_mean(weights: Array, slopes: Array) -> float | None:
    """E[max(sum of weights x exp(slopes . Z - |slopes|^2 / 2), 0)], for weights [n] and slopes [n, factors].

    The first factor should be the one that moves the sum most. None where the quadrature does not settle.
    """
    if not slopes.any() or weights.min() >= 0 or weights.max() <= 0:
        return max(float(weights.sum()), 0.0)
    if len(weights) == 2:
        return float(black(weights.max(), -weights.min(), np.linalg.norm(slopes[0] - slopes[1])))
    others, rounding = slopes.shape[1] - 1, 1e-15 * np.abs(weights).sum()
    if not others:
        return float(_along(weights[:, None], slopes[:, 0])[0])
    last, changes = np.nan, [np.inf]
    for order in (order for order in _ORDERS if order**others <= _MOST_POINTS):
        nodes, masses = roots_hermitenorm(order)
        nodes, masses = nodes[np.abs(nodes) < 12], masses[np.abs(nodes) < 12] / masses.sum()
        points = np.reshape(np.meshgrid(*[nodes] * others, indexing="ij"), (others, -1))
        rest = slopes[:, 1:]
        given = weights[:, None] * np.exp(rest @ points - (rest**2).sum(axis=1, keepdims=True) / 2)
        blocks = np.array_split(given, 1 + given.size * 8 // _BLOCK, axis=1)
        inner = np.concatenate([_along(block, slopes[:, 0]) for block in blocks])
        mean = float(reduce(np.multiply.outer, [masses] * others).ravel() @ inner)
        changes.append(abs(mean - last) if np.isfinite(last) else np.inf)
        if changes[-1] <= 1e-11 * mean + rounding:
            return mean
        last = mean
    return last if max(changes[-2:]) <= 2e-6 * last + rounding else None


def _along(weights: Array, slopes: Array) -> Array:
    """[points]: the same mean in one factor, for weights [n, points] and slopes [n].

    Between two zeros of the sum each term integrates to a difference of normal probabilities. With one zero
    this is Jamshidian's formula.
    """
    bases = weights * np.exp(-(slopes**2) / 2)[:, None]
    sums = np.exp(np.outer(_SCAN, slopes)) @ bases
    cell, point = np.nonzero((sums[:-1] > 0) != (sums[1:] > 0))
    low, high, before, after = _SCAN[cell], _SCAN[cell + 1], sums[cell, point], sums[cell + 1, point]
    zeros = low + (high - low) * before / (before - after)
    for _ in range(4):
        terms = bases[:, point] * np.exp(np.outer(slopes, zeros))
        rates = slopes @ terms
        zeros = np.clip(zeros - terms.sum(axis=0) / np.where(rates == 0, np.inf, rates), low, high)
    # Each zero adds its upper tail on the way up, or its lower tail on the way down. Tails stay accurate
    # far out of the money, where a difference of probabilities near one would not.
    rising = np.where(after > 0, 1.0, -1.0)
    tails = (weights[:, point] * ndtr(rising * (slopes[:, None] - zeros))).sum(axis=0)
    count = weights.shape[1]
    wholes = (sums[0] > 0) - np.bincount(point, rising < 0, count)
    return np.asarray(np.maximum(np.bincount(point, tails, count) + wholes * weights.sum(axis=0), 0.0))
