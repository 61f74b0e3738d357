"""Gate-level simulation: Aer applies every Grover step, and shots are drawn from the state it reaches."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from qcva import progress
from qcva.backends import BACKENDS, Backend
from qcva.backends._statevector import Evolution, check_fits, least_step_seconds
from qcva.backends.ideal import draw, no_argument
from qcva.backends.job import Counts, Job
from qcva.encodings import Encoded
from qcva.options import Settings
from qcva_classical.limits import check_time


@BACKENDS.register("aer")
class Aer(Backend):
    name = "aer"

    def __init__(self, argument: str, settings: Settings) -> None:
        no_argument(self.name, argument)
        self._time_limit = settings.time_limit
        self._evolution = lru_cache(maxsize=2)(Evolution)
        self._steps_expected = self._steps_done = 0

    def review(self, forecast: Callable[[], Sequence[Job]]) -> None:
        steps: dict[Encoded, int] = {}
        reached: dict[Encoded, int] = {}
        for experiment in (experiment for job in forecast() for experiment in job.experiments):
            encoded, last = experiment.encoded, reached.get(experiment.encoded, 0)
            check_fits(encoded, experiment.qubits)
            more = experiment.power - last if experiment.power >= last else experiment.power
            steps[encoded], reached[encoded] = steps.get(encoded, 1) + more, experiment.power
        self._steps_expected = sum(steps.values())
        if self._time_limit and steps:
            widest = max(steps, key=lambda encoded: encoded.qubits)
            what = f"simulating {self._steps_expected:,} Grover steps on {widest.qubits} qubits"
            remedy = "ask for a larger error, lower --state-qubits, use --backend ideal"
            check_time(self._steps_expected * least_step_seconds(widest), what, remedy)
            check_time(self._steps_expected * self._evolution(widest).step_seconds, what, remedy)

    def run(self, job: Job) -> list[Counts]:
        rng = np.random.default_rng(job.seed)
        return [
            draw(self._evolution(each.encoded).probabilities(each.power, self._advanced), each.shots, rng)
            for each in job.experiments
        ]

    def _advanced(self, steps: int) -> None:
        self._steps_done += steps
        progress.report("Simulating Grover steps", self._steps_done / max(self._steps_expected, 1))
