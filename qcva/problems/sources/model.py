"""The grid of a model that knows each row's law."""

from qcva.problems.grid import Grid
from qcva.problems.sources import GRID_SOURCES, GridSource
from qcva.problems.tensor import grid_of_terms
from qcva.run import Run
from qcva_classical.errors import UnsupportedError


def _from_model(run: Run) -> Grid:
    problem = run.problem
    terms = problem.pricer.terms(problem)
    try:
        exact = problem.pricer.exact(problem)
    except UnsupportedError:
        exact = None
    return grid_of_terms(terms, run.tolerance, run.settings.state_qubits, exact)


GRID_SOURCES.add("model", GridSource(20, _from_model))
