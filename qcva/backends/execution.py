"""Carry out a procedure on the run's backend, after the backend has reviewed a rehearsal of it."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from qcva.backends import resolve
from qcva.backends.ideal import Rehearsal
from qcva.backends.job import Job
from qcva.backends.oracle import Session
from qcva.run import Run

T = TypeVar("T")
#: It may run twice, in rehearsal and in earnest, so it keeps no state and draws only from its generator.
Procedure = Callable[[Session, np.random.Generator], T]


def forecast(run: Run, procedure: Procedure[T]) -> list[Job]:
    """The jobs of a typical run, found without building or simulating any circuit."""
    rehearsal = Rehearsal()
    procedure(Session(rehearsal, run.rng("rehearsal jobs")), run.rng("rehearsal"))
    return rehearsal.jobs


def execute(run: Run, procedure: Procedure[T]) -> tuple[T, Session]:
    backend = resolve(run.settings)
    backend.review(lambda: forecast(run, procedure))
    session = Session(backend, run.rng("jobs"))
    return procedure(session, run.rng("estimator")), session
