"""Grids made from paths. They hold cell averages, so their sum is the paths' own estimate."""

import numpy as np

from qcva.problems.grid import Grid, check_grid_size
from qcva.run import Run
from qcva_classical.laws import Scenarios

DEFAULT_QUBITS = 4


def grid_of_paths(run: Run, scenarios: Scenarios) -> Grid:
    """Sort each row's paths into cells of near-equal count. No cell mixes signs, so the floor commutes."""
    qubits = run.settings.state_qubits or DEFAULT_QUBITS
    rows, paths = scenarios.values.shape
    check_grid_size(rows, qubits)
    cells = min(2**qubits, paths)
    weights, values = np.zeros((2, rows, cells))
    for row in range(rows):
        order = np.argsort(scenarios.values[row])
        value, weight = scenarios.values[row, order], scenarios.weights[row, order]
        starts = np.arange(cells) * paths // cells
        first_gain = np.searchsorted(value, 0.0, side="right")
        if 0 < first_gain < paths:
            starts[1 + np.argmin(np.abs(starts[1:] - first_gain))] = first_gain
        weights[row] = np.add.reduceat(weight, starts)
        np.divide(
            np.add.reduceat(weight * value, starts), weights[row], out=values[row], where=weights[row] > 0
        )
    samples = paths * np.einsum("rp,rp->p", scenarios.weights, scenarios.payoffs)
    error = float(samples.std(ddof=1) / np.sqrt(paths)) if paths > 1 else None
    run.notes.append(f"The grid holds averages of {paths:,} paths, in {cells} cells a row.")
    return Grid(scenarios.labels, weights, values, scenarios.floor, paths=paths, standard_error=error)
