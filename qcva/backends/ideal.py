"""Shots from the exact law of Q^k A. No Grover step is simulated, so this is not gate-level simulation."""

import math
from abc import abstractmethod
from weakref import WeakKeyDictionary

import numpy as np

from qcva.backends import BACKENDS, Backend
from qcva.backends._statevector import Evolution
from qcva.backends.job import Counts, Experiment, Job
from qcva.encodings import Encoded
from qcva.options import Settings
from qcva_classical.arrays import Array
from qcva_classical.errors import InputError


def draw(probabilities: Array, shots: int, rng: np.random.Generator) -> Counts:
    counts = rng.multinomial(shots, probabilities)
    return {int(outcome): int(counts[outcome]) for outcome in np.flatnonzero(counts)}


def no_argument(name: str, argument: str) -> None:
    if argument:
        raise InputError(
            f"the {name} backend takes nothing after a colon, but has {argument!r}; write {name}"
        )


class _ExactLaw(Backend):
    @abstractmethod
    def _angle(self, encoded: Encoded) -> float:
        """The angle whose squared sine is the amplitude."""

    def _law(self, experiment: Experiment) -> Array:
        hit = math.sin((2 * experiment.power + 1) * self._angle(experiment.encoded)) ** 2
        return np.array([1 - hit, hit])

    def run(self, job: Job) -> list[Counts]:
        rng = np.random.default_rng(job.seed)
        return [draw(self._law(experiment), experiment.shots, rng) for experiment in job.experiments]


@BACKENDS.register("ideal")
class Ideal(_ExactLaw):
    """A is simulated once, for its amplitude."""

    name = "ideal"

    def __init__(self, argument: str, settings: Settings) -> None:
        no_argument(self.name, argument)
        self._angles: WeakKeyDictionary[Encoded, float] = WeakKeyDictionary()

    def _angle(self, encoded: Encoded) -> float:
        if encoded not in self._angles:
            miss, hit = np.sqrt(Evolution(encoded).probabilities(0))
            self._angles[encoded] = math.atan2(hit, miss)
        return self._angles[encoded]


class Rehearsal(_ExactLaw):
    """Answers from each encoding's classical twin, and keeps the jobs. It forecasts cost, never a value."""

    name = "rehearsal"

    def __init__(self) -> None:
        self.jobs: list[Job] = []

    def _angle(self, encoded: Encoded) -> float:
        return math.asin(math.sqrt(encoded.amplitude))

    def run(self, job: Job) -> list[Counts]:
        self.jobs.append(job)
        return super().run(job)
