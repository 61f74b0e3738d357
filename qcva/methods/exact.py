"""The answer by formula or quadrature."""

from qcva.methods import METHODS
from qcva.result import Result
from qcva.run import Run


@METHODS.register("exact")
def exact(run: Run) -> Result:
    value = run.problem.pricer.exact(run.problem)
    return run.result(value, (value, value))
