"""Estimators see only an oracle's measurements. Each module here registers one with `ESTIMATORS`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from qcva.estimators._noise import Noise
from qcva.options import Settings
from qcva_classical.registry import Registry
from qcva_classical.tolerance import Tolerance


@dataclass(frozen=True)
class Scale:
    """The one place where an amplitude becomes money. `unit` is never negative."""

    offset: float
    unit: float

    def money(self, amplitude: float) -> float:
        return self.offset + self.unit * amplitude


class Oracle(Protocol):
    """A circuit on a backend. Every use is counted."""

    @property
    def scale(self) -> Scale: ...

    def hits(self, rounds: Sequence[tuple[int, int]]) -> list[int]:
        """Run each (Grover power, shots) in one batch, and return how often the objective read 1."""
        ...

    def noise(self) -> Noise | None:
        """The error rates that the backend reports, or None if it reports none."""
        ...


@dataclass(frozen=True)
class Task:
    """What an estimator is asked for. `tolerance` is the part of the error left for sampling."""

    tolerance: Tolerance
    settings: Settings
    rng: np.random.Generator


@dataclass(frozen=True)
class Estimate:
    """In money."""

    value: float
    interval: tuple[float, float]
    details: Mapping[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


Estimator = Callable[[Oracle, Task], Estimate]
ESTIMATORS: Registry[Estimator] = Registry("estimator", __name__)
