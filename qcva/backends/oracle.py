"""The oracle that estimators hold, and the session that counts its calls."""

from collections.abc import Sequence

import numpy as np

from qcva.backends import Backend
from qcva.backends.job import Counts, Experiment, Job
from qcva.encodings import Encoded
from qcva.estimators import Scale
from qcva.estimators._noise import Noise


class Session:
    """All the jobs of one run on one backend."""

    def __init__(self, backend: Backend, rng: np.random.Generator) -> None:
        self.backend = backend
        self._rng = rng
        self._jobs = 0
        self.calls = self.shots = self.qubits = self.max_power = 0

    def run(self, experiments: Sequence[Experiment]) -> list[Counts]:
        job = Job(self._jobs, int(self._rng.integers(2**62)), tuple(experiments))
        counts = self.backend.run(job)
        self._jobs += 1
        for experiment in experiments:
            self.calls += experiment.calls
            self.shots += experiment.shots
            self.qubits = max(self.qubits, experiment.qubits)
            self.max_power = max(self.max_power, experiment.power)
        return counts

    def oracle(self, encoded: Encoded) -> "CircuitOracle":
        return CircuitOracle(encoded, self)

    def cost(self) -> dict[str, int | str]:
        """The result's fields for what has run."""
        return {
            "backend": self.backend.name,
            "oracle_calls": self.calls,
            "shots": self.shots,
            "qubits": self.qubits,
            "max_power": self.max_power,
        }


class CircuitOracle:
    """An encoded problem in a session. See `qcva.estimators.Oracle`."""

    def __init__(self, encoded: Encoded, session: Session) -> None:
        self._encoded, self._session = encoded, session

    @property
    def scale(self) -> Scale:
        return self._encoded.scale

    def hits(self, rounds: Sequence[tuple[int, int]]) -> list[int]:
        experiments = [Experiment(self._encoded, int(power), int(shots)) for power, shots in rounds]
        return [counts.get(1, 0) for counts in self._session.run(experiments)]

    def noise(self) -> Noise | None:
        return self._session.backend.noise(self._encoded)
