"""The profile of a model that values its trades on a path."""

import numpy as np

from qcva import progress
from qcva.profiles.profile import MEANS, Profile, exposures, potential_exposure, profile_of_means
from qcva.profiles.sources import PROFILE_SOURCES, ProfileSource
from qcva.run import Run
from qcva.sampling import PATH_SAMPLERS, check_sampling_time, path_sampler
from qcva_classical.arrays import Array
from qcva_classical.errors import UnsupportedError
from qcva_classical.laws import Observation
from qcva_classical.limits import check_memory
from qcva_classical.sampling import Integrand, Moments

DEFAULT_PATHS = 2**15
#: Fewer paths than this beyond the quantile make PFE a guess.
_FEWEST_BEYOND = 10


def _from_paths(run: Run, quantile: float) -> Profile:
    problem, settings = run.problem, run.settings
    if problem.exposure.stored is not None:
        raise UnsupportedError("stored exposures are summed as they are; leave out --method")
    if getattr(problem, "real_world", None) is not None:
        raise UnsupportedError("a [real_world] profile needs --method sgbm")
    if not problem.trades:
        raise UnsupportedError("a profile needs [[trades]], or stored exposures under [exposure]")
    times = np.append(0.0, problem.dates)
    observations = [Observation(time, problem.exposure.include_payoff_day) for time in times]
    simulation = problem.pricer.exposure_simulation(problem, observations, settings.principal_components)

    def function(normals: Array) -> Array:
        return exposures(simulation.run(normals), problem.exposure.threshold).reshape(-1, normals.shape[-1])

    integrand = Integrand(simulation.times, simulation.factors, function)
    sampler, paths = path_sampler(str(settings.method), settings).fitted(settings.paths or DEFAULT_PATHS)
    check_memory(8.0 * len(times) * paths, f"PFE on {len(times)} dates x {paths:,} paths", "lower --paths")
    check_sampling_time(run, integrand, sampler, paths)

    kept, done = np.empty((len(times), paths)), 0
    replicates: dict[int, Moments] = {}
    for block in sampler.blocks(integrand, run.seeds("paths"), 0, paths):
        for normals in sampler.draw(block):
            samples = integrand(normals)
            kept[:, done : (done := done + samples.shape[1])] = samples[: len(times)]
            replicates[block.replicate] = Moments.of(sampler.samples(samples)) + replicates.get(
                block.replicate
            )
            progress.report("Simulating paths", done / paths)
    found = sampler.summary(list(replicates.values()), paths, run.tolerance.confidence)

    if (beyond := paths * (1 - quantile)) < _FEWEST_BEYOND:
        run.warnings.append(f"Only {int(beyond)} paths lie beyond the quantile of PFE; use more --paths.")
    pfe = np.array([potential_exposure(row, quantile) for row in kept])
    errors = dict(zip(MEANS, found.half_width.reshape(len(MEANS), -1), strict=True))
    means = found.mean.reshape(len(MEANS), -1)
    return profile_of_means(run, times, means, pfe, quantile, errors=errors, paths=paths)


PROFILE_SOURCES.add("paths", ProfileSource(30, tuple(reversed(PATH_SAMPLERS)), _from_paths))
