"""A run's settings, turned into a sampler and the workers behind it."""

from functools import partial

from qcva import progress
from qcva.options import Settings
from qcva.run import Run
from qcva_classical.errors import InputError, unknown
from qcva_classical.sampling import (
    Antithetic,
    Average,
    Integrand,
    Plain,
    Runner,
    Sampler,
    Sobol,
    average,
    check_paths,
)

PATH_SAMPLERS = ("mc", "antithetic", "sobol")


def path_sampler(name: str, settings: Settings) -> Sampler:
    """The sampler of whole paths called `name`."""
    if name not in PATH_SAMPLERS:
        raise InputError(unknown("sampler", name, PATH_SAMPLERS))
    if name == "sobol":
        scrambles = settings.scrambles
        return Sobol(scrambles or Sobol.scrambles, settings.bridge, flexible=scrambles is None)
    return Antithetic() if name == "antithetic" else Plain()


def _runner(run: Run) -> Runner:
    return Runner(progress=partial(progress.report, "Simulating paths"), time_limit=run.settings.time_limit)


def check_sampling_time(run: Run, integrand: Integrand, sampler: Sampler, paths: int) -> None:
    """For a caller that loops over the paths itself: refuse a run of hours."""
    check_paths(integrand, sampler, paths, _runner(run), "lower --paths")


def run_average(
    run: Run, integrand: Integrand, sampler: Sampler, paths: int | None = None, use: str = "paths"
) -> Average:
    """The mean of each output, on `paths`, or the run's `--paths`, or else to its error target.

    Progress is reported, a run of hours is refused, and warnings go to the run.
    """
    paths = paths or run.settings.paths
    found = average(integrand, sampler, run.seeds(use), run.tolerance, paths, _runner(run))
    run.warnings += found.warnings
    if paths not in (None, found.paths):
        run.notes.append(f"{paths:,} paths were rounded up to {found.paths:,}, for whole pairs or scrambles.")
    return found
