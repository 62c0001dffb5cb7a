"""A model that is ready to sample, and the one path from it to a posterior."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from semipsd.components.component import Component
from semipsd.core.settings import Schedule
from semipsd.kernels.diagnostics import Diagnostics
from semipsd.likelihood.likelihood import Likelihood
from semipsd.mcmc import work
from semipsd.mcmc.driver import Sampler, Samples
from semipsd.mcmc.progress import Progress
from semipsd.posterior.convergence import AIM_ESS, AIM_R_HAT, longer, shortfall, worst
from semipsd.posterior.tree import Posterior, Refutation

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
    is_refuted: Refutation = lambda posterior, samples: False,
) -> tuple[P, Samples]:
    """Run the chains until their posterior has converged, or for as long as the user said.

    Left to themselves, they stop at a limit of work. Nor are they run on for a model that their
    first draws have refuted.
    """
    sampler = Sampler(*model, threads, progress)
    allowed = work.allowance(sum(map(len, model.likelihood.counts)))
    whole: Samples | None = None
    while True:
        before = sampler.work
        samples = sampler.run(schedule)
        if samples.schedule.interrupted:
            best = whole or samples  # The last whole run has the better draws.
            best = best._replace(schedule=replace(best.schedule, interrupted=True))
            return posterior_of(best), best
        is_first = whole is None
        added = schedule.iterations - (whole.schedule.iterations if whole else 0)
        whole = samples
        posterior = posterior_of(samples)
        if not schedule.automatic or _is_exhausted(samples):
            return posterior, samples
        if (found := _first_shortfall(posterior)) is None:
            return posterior, samples
        each = (sampler.work - before) / added
        most = work.affordable(schedule.iterations, allowed - sampler.work, each)
        following = longer(schedule, _factor(found), most)
        if following is None or (is_first and is_refuted(posterior, samples)):
            return posterior, samples
        progress.stands(_standing(found, sampler.work / allowed))
        schedule = following


def _is_exhausted(samples: Samples) -> bool:
    iterations = samples.schedule.iterations
    return any(each.is_exhausted(draws, iterations) for each, draws in samples.draws.items())


def _first_shortfall(posterior: Posterior) -> Diagnostics | None:
    """Return the first that is found, as judging every frequency takes as long as many sweeps."""
    return next((found for found in posterior.evidence() if _factor(found) > 1), None)


def _factor(found: Diagnostics) -> float:
    return float(shortfall(found, AIM_ESS, AIM_R_HAT).max())


def _standing(found: Diagnostics, spent: float) -> str:
    r_hat, bulk, tail = worst(found).values()
    judged = f"R-hat {r_hat:.2f} and ESS {min(bulk, tail):.0f} at the last check"
    return f"{judged}, at {spent:.0%} of the limit of work"
