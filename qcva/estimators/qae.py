"""Canonical amplitude estimation (Brassard, Hoyer, Mosca and Tapp), with the median of repeated readings."""

from qcva.estimators import ESTIMATORS, Estimate, Oracle, Task
from qcva.estimators._phase import phase_sum


@ESTIMATORS.register("qae")
def qae(oracle: Oracle, task: Task) -> Estimate:
    return phase_sum([(1, oracle)], task.tolerance)[0]
