"""A run's settings, turned into a sampler and the workers behind it."""

from functools import partial

from qcva import progress
from qcva.options import Settings
from qcva.run import Run
from qcva_classical.errors import InputError, unknown
from qcva_classical.sampling import Antithetic, Average, Integrand, Plain, Runner, Sampler, Sobol, average

PATH_SAMPLERS = ("mc", "antithetic", "sobol")
#: The samplers that each setting steers.
_USERS = {
    "scrambles": ("sobol", "direct"),
    "bridge": ("sobol",),
    "principal_components": PATH_SAMPLERS,
    "control_variates": PATH_SAMPLERS,
}


def path_sampler(name: str, settings: Settings) -> Sampler:
    """The sampler of whole paths called `name`."""
    if name not in PATH_SAMPLERS:
        raise InputError(unknown("sampler", name, PATH_SAMPLERS))
    if name == "sobol":
        scrambles = settings.scrambles
        return Sobol(scrambles or Sobol.scrambles, settings.bridge, flexible=scrambles is None)
    return Antithetic() if name == "antithetic" else Plain()


def note_unused(run: Run, name: str) -> None:
    """Say which of the sampling settings given have no effect on this sampler."""
    for setting, value in run.settings.given().items():
        if name not in _USERS.get(setting, (name,)):
            flag = f"--{'no-' if value is False else ''}{setting.replace('_', '-')}"
            run.notes.append(f"{flag} has no effect on {name}; it applies to {', '.join(_USERS[setting])}.")


def run_average(
    run: Run, integrand: Integrand, sampler: Sampler, paths: int | None = None, use: str = "paths"
) -> Average:
    """The mean of each output, on `paths`, or the run's `--paths`, or else to its error target.

    Progress is reported, a run of hours is refused, and warnings go to the run.
    """
    paths = paths or run.settings.paths
    runner = Runner(progress=partial(progress.report, "Simulating paths"), time_limit=run.settings.time_limit)
    found = average(integrand, sampler, run.seeds(use), run.tolerance, paths, runner)
    run.warnings += found.warnings
    if paths not in (None, found.paths):
        run.notes.append(f"{paths:,} paths were rounded up to {found.paths:,}, for whole pairs or scrambles.")
    return found
