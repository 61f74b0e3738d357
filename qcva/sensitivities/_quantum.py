"""A Greek as one amplitude estimation, of the difference of bumped grids on the same points."""

from collections.abc import Callable
from dataclasses import fields, replace

import numpy as np

from qcva.encodings import DEFAULT_ENCODING, Encoded
from qcva.encodings.compact import Compact
from qcva.encodings.oracle import WordAccess
from qcva.estimators import ESTIMATORS
from qcva.methods._quantum import estimate_amplitude
from qcva.problems.drawn import Rows, grid_of_rows
from qcva.problems.grid import BIAS_SHARE, Grid
from qcva.problems.tensor import grid_of_terms
from qcva.run import Run
from qcva.sensitivities._classical import FORMULA_BUMP, WIDE_BUMP, Found, Request, exact_greek, part_of
from qcva.sensitivities._result import Greek
from qcva_classical.bumps import Input, Stencil
from qcva_classical.derivatives import GreekSamples, difference_terms
from qcva_classical.errors import UnsupportedError

#: Without a formula to measure a bump's bias against: 1 bp of a rate, or 0.1% of a spot.
_UNCHECKED_BUMP = 1e-3
_ENCODERS: dict[str, Callable[[Run, Grid], Encoded]] = {
    "compact": lambda run, grid: Compact(grid, run.settings.min_angle or 0.0),
    "oracle": lambda run, grid: WordAccess.fitted(run, grid).whole(),
}


def by_amplitude(run: Run, request: Request) -> Found:
    encoding = run.settings.encoding or DEFAULT_ENCODING
    if encoding not in _ENCODERS:
        raise UnsupportedError(f"Greeks need an encoding that loads a table: {' or '.join(_ENCODERS)}")
    if run.settings.dry_run and len(request.inputs) > 1:
        raise UnsupportedError("--dry-run shows the jobs of one Greek; choose it with --only")
    estimator, greeks, backend = ESTIMATORS[str(run.settings.method)], [], None
    shared = [field.name for field in fields(Greek) if field.name not in ("time", "pillars")]
    for moved in request.inputs:
        label = moved.name if moved.pillar is None else f"{moved.name} at {moved.pillar:g}"
        part = part_of(run, label)
        encoded = _ENCODERS[encoding](part, _difference_grid(part, moved, request.bump))
        result = estimate_amplitude(part, estimator, encoded)
        run.warnings += [f"{label}: {text}" for text in result.warnings]
        greeks.append(Greek(**{name: getattr(result, name) for name in shared}))
        backend = result.backend
    return Found(greeks, backend=backend)


def _difference_grid(run: Run, moved: Input, bump: float | None) -> Grid:
    """A wide bump smooths the kink that the grid has to resolve, so take the widest whose bias is small."""
    problem = run.problem
    try:
        exact = exact_greek(Stencil.of(problem, moved, FORMULA_BUMP))
    except UnsupportedError:
        exact, stencil = None, Stencil.of(problem, moved, bump or _UNCHECKED_BUMP)
    else:
        for size in [bump] if bump else WIDE_BUMP / 2.0 ** np.arange(8):
            stencil = Stencil.of(problem, moved, size)
            if abs(exact_greek(stencil) - exact) <= BIAS_SHARE / 2 * run.tolerance.at(exact):
                break
    try:
        terms = difference_terms(stencil)
    except UnsupportedError:
        values = GreekSamples(problem, [stencil], principal=run.settings.principal_components).integrand
        return grid_of_rows(run, Rows((moved.name,), np.ones(1), values, floor=False))
    try:
        return grid_of_terms(terms, run.tolerance, run.settings.state_qubits, exact)
    except UnsupportedError:
        return replace(grid_of_rows(run, Rows.of_terms(terms)), model_value=exact)
