"""A model that is ready to sample, and the one path from it to a posterior."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from semipsd.components.component import Component
from semipsd.core.settings import Schedule
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc.driver import Sampler, Samples
from semipsd.mcmc.progress import Progress
from semipsd.posterior.convergence import AIM_ESS, AIM_R_HAT, longer, shortfall
from semipsd.posterior.tree import Posterior

P = TypeVar("P", bound=Posterior)


class Model(NamedTuple):
    """Every choice has been made, and the likelihood is as the pilot left it."""

    likelihood: Likelihood
    noises: Sequence[Any]  # a noise model for each term
    components: Sequence[Component] = ()


def sample(
    model: Model,
    schedule: Schedule,
    posterior_of: Callable[[Samples], P],
    threads: int | None,
    progress: Progress,
    is_refuted: Callable[[Samples], bool] = lambda samples: False,
) -> tuple[P, Samples]:
    """Run the chains until their posterior has converged, or for as long as the user said.

    They are not run on for a model that their first draws have refuted.
    """
    sampler = Sampler(*model, threads, progress)
    whole: Samples | None = None
    while True:
        samples = sampler.run(schedule)
        if samples.schedule.interrupted:
            best = whole or samples  # The last whole run has the better draws.
            best = best._replace(schedule=replace(best.schedule, interrupted=True))
            return posterior_of(best), best
        is_first = whole is None
        whole = samples
        posterior = posterior_of(samples)
        if not schedule.automatic or _is_exhausted(samples):
            return posterior, samples
        factor = _first_shortfall(posterior)
        following = longer(schedule, factor) if factor > 1 else None
        if following is None or (is_first and is_refuted(samples)):
            return posterior, samples
        schedule = following


def _is_exhausted(samples: Samples) -> bool:
    iterations = samples.schedule.iterations
    return any(each.is_exhausted(draws, iterations) for each, draws in samples.draws.items())


def _first_shortfall(posterior: Posterior) -> float:
    """Return the first that is found, as judging every frequency takes as long as many sweeps."""
    factors = (float(shortfall(found, AIM_ESS, AIM_R_HAT).max()) for found in posterior.evidence())
    return next((factor for factor in factors if factor > 1), 1.0)
