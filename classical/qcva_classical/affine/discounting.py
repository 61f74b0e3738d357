"""Discounting at a random rate whose deterministic part fits a given curve."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from qcva_classical.affine.monomials import monomials
from qcva_classical.affine.processes import Process
from qcva_classical.arrays import Array


class Discounting:
    """exp(`shift`(t) - the integral of `weights` . state), whose mean is exp(`log_curve`(t)).

    With the short rate's weights that is the deflator; with the intensity's, the survival probability.
    """

    def __init__(
        self, process: Process, weights: Array, log_curve: Callable[[ArrayLike], Array], horizon: float
    ) -> None:
        self.process, self.weights, self.log_curve = process, weights, log_curve
        self.random = bool(weights.any())
        self._exponent = process.affine.exponent(process.padded(weights), horizon)
        self._moments: dict[tuple[float, int], Array] = {}

    def shift(self, time: ArrayLike) -> Array:
        exponent = self._exponent(time)
        start = self.process.start
        return np.asarray(self.log_curve(time) - exponent[0] - start @ exponent[1 : 1 + len(start)])

    def bond(self, time: float, maturity: ArrayLike, state: Array) -> Array:
        """[..., paths] (or [..., 1] if nothing is random): the mean factor from `time` to each maturity."""
        exponent = self._exponent(np.maximum(np.asarray(maturity) - time, 0.0))
        constant = (self.shift(maturity) - self.shift(time) + exponent[0])[..., None]
        if not self.random:
            return np.exp(constant)
        return np.exp(constant + exponent[1 : 1 + len(state)].T @ state)

    def moments(self, step: float, degree: int) -> Array:
        """From a polynomial in the next state to its forward mean, a polynomial in the extended state."""
        key, affine = (round(step, 12), degree), self.process.affine
        if key not in self._moments:
            unfrozen = ~monomials(affine.size, degree).powers[:, len(self.weights) :].any(axis=1)
            self._moments[key] = affine.moments(self.process.padded(self.weights), step, degree)[:, unfrozen]
        return self._moments[key]
