"""Backends run circuits and return counts. Each module here registers its own with `BACKENDS`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

from qcva.backends.job import Counts, Job
from qcva.encodings import Encoded
from qcva.estimators._noise import NOISELESS, Noise
from qcva.options import Settings
from qcva_classical.errors import InputError
from qcva_classical.registry import Registry


class Backend(ABC):
    #: As results report it.
    name: str

    @abstractmethod
    def run(self, job: Job) -> list[Counts]:
        """The counts of each of the job's experiments. A simulator's depend only on the job's seed."""

    def review(self, forecast: Callable[[], Sequence[Job]]) -> None:  # noqa: B027
        """Refuse, before anything runs, what is too large. `forecast` gives the jobs of a typical run."""

    def noise(self, encoded: Encoded) -> Noise | None:
        """The errors that this circuit would suffer, or None where the backend does not report them."""
        return NOISELESS


#: A factory takes what follows the colon in the backend's name, and the run's settings.
BACKENDS: Registry[Callable[[str, Settings], Backend]] = Registry("backend", __name__)


def resolve(settings: Settings) -> Backend:
    """The backend that the settings name or hold."""
    if isinstance(settings.backend, Backend):
        return settings.backend
    if not isinstance(settings.backend, str):
        raise InputError(f"the backend should be a name such as 'aer', but is {settings.backend!r}")
    kind, _, argument = settings.backend.partition(":")
    return BACKENDS[kind](argument, settings)


def is_device(settings: Settings) -> bool:
    """Whether the backend may be noisy: a fake device, a cloud device, or an object from Qiskit."""
    backend = settings.backend
    return (
        backend.partition(":")[0] in ("fake", "ibm")
        if isinstance(backend, str)
        else not isinstance(backend, Backend)
    )


def default_method(settings: Settings) -> str:
    """The method of a run that names none."""
    return "noise-aware" if is_device(settings) else "iqae"
