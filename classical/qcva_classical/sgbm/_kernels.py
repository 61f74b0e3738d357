"""The inner loops over paths. Each works on blocks that fit the first-level cache."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from qcva_classical.arrays import Array

Indices = NDArray[np.intp]
_BLOCK = 128
_FAST: Any = {"reassoc", "contract"}


@njit(cache=True)
def descend(bundle: Indices, key: Array, edges: Array) -> None:
    """Move each path from its bundle to the child whose `edges` [bundles, children - 1] hold its key."""
    children = edges.shape[1] + 1
    for path in range(len(key)):
        parent, child, span = bundle[path], 0, children
        while span > 1:
            half = span // 2
            child += half * (key[path] >= edges[parent, child + half - 1])
            span -= half
        bundle[path] = parent * children + child


@njit(cache=True, fastmath=_FAST)
def normal_equations(
    order: Indices,
    offsets: Indices,
    points: Array,
    values: Array,
    parent: Indices,
    variable: Indices,
    centre: Array,
    inverse_scale: Array,
) -> Array:
    """[bundles, size, size + columns]: sums over each bundle of monomial x (monomials, then values).

    A bundle holds the paths `order[offsets[b]:offsets[b + 1]]`. Only the upper triangle is filled.
    """
    size, width = len(parent), len(parent) + len(values)
    sums = np.zeros((len(offsets) - 1, size, width))
    scaled, rows = np.empty((len(points), _BLOCK)), np.ones((width, _BLOCK))
    for bundle in range(len(offsets) - 1):
        for first in range(offsets[bundle], offsets[bundle + 1], _BLOCK):
            count = min(_BLOCK, offsets[bundle + 1] - first)
            for i in range(len(points)):
                for p in range(count):
                    scaled[i, p] = (points[i, order[first + p]] - centre[bundle, i]) * inverse_scale[
                        bundle, i
                    ]
            for k in range(1, size):
                for p in range(count):
                    rows[k, p] = rows[parent[k], p] * scaled[variable[k], p]
            for column in range(len(values)):
                for p in range(count):
                    rows[size + column, p] = values[column, order[first + p]]
            for k in range(size):
                for j in range(k, width):
                    total = 0.0
                    for p in range(count):
                        total += rows[k, p] * rows[j, p]
                    sums[bundle, k, j] += total
    return sums


@njit(cache=True, fastmath=_FAST)
def evaluate(
    bundle: Indices, points: Array, coefficients: Array, parent: Indices, variable: Indices
) -> Array:
    """[columns, paths]: each path's polynomials, from `coefficients` [bundles, columns, size]."""
    values = np.empty((coefficients.shape[1], len(bundle)))
    basis = np.ones((len(parent), _BLOCK))
    for first in range(0, len(bundle), _BLOCK):
        count = min(_BLOCK, len(bundle) - first)
        for k in range(1, len(parent)):
            for p in range(count):
                basis[k, p] = basis[parent[k], p] * points[variable[k], first + p]
        for column in range(len(values)):
            for p in range(count):
                total, own = 0.0, bundle[first + p]
                for k in range(len(parent)):
                    total += coefficients[own, column, k] * basis[k, p]
                values[column, first + p] = total
    return values
