"""Andersen's quadratic-exponential (QE) step for a square-root process."""

import math

import numpy as np
from numba import njit

from qcva_classical.arrays import Array

_SWITCH = 1.5


@njit(cache=True, error_model="numpy")
def standard_draws(means: Array, variances: Array, normals: Array) -> Array:
    """Draws w of mean 0 and variance 1, rising in the normals, with mean + sqrt(variance) w >= 0."""
    draws = np.empty(len(means))
    for path in range(len(means)):
        z, ratio = normals[path], variances[path] / (means[path] * means[path])
        if not ratio > 1e-12:  # also 0 / 0, where the process is stuck at zero
            draws[path] = z
        elif ratio <= _SWITCH:
            twice = 2 / ratio
            square = twice - 1 + math.sqrt(twice * (twice - 1))
            draws[path] = (2 * math.sqrt(square) * z + z * z - 1) / ((1 + square) * math.sqrt(ratio))
        else:
            ratio = min(ratio, 1e100)
            tail = max(0.25 * math.erfc(z / math.sqrt(2.0)) * (ratio + 1), 1e-300)
            draws[path] = ((-0.5 * (ratio + 1) * math.log(tail) if tail < 1 else 0.0) - 1) / math.sqrt(ratio)
    return draws
