"""One Metropolis-Hastings step of each kind, on the blocked likelihood L̃.

The target is L̃ times the prior in `state`, in which a(g) is an atom's factor.
"""

import math

import numpy as np
from numpy.random import Generator

from semipsd.kernels.jit import helper, routine
from semipsd.kernels.lanes import at_least, largest, load, store
from semipsd.kernels.variates import Random, accept, pick, scaling, step
from semipsd.kernels.vector_math import vector_exp, vector_log
from semipsd.kernels.whittle import half_deviance
from semipsd.noise.bernstein import moves, refit
from semipsd.noise.bernstein.polynomial import component
from semipsd.noise.bernstein.state import (
    SLOTS,
    State,
    atom_prior,
    build,
    log_tau_ratio,
    reclassify,
    sort_heavy,
)

MOVES = (
    "scale",
    "slide",
    "trade",
    "pivot",
    "redraw",
    "split",
    "merge",
    "degree",
    "refit",
    "rate",
    "stretch",
    "run",
)
SCALE, SLIDE, TRADE, PIVOT, REDRAW, SPLIT, MERGE, DEGREE, REFIT, RATE, STRETCH, RUN = range(
    len(MOVES)
)
# How often each move is chosen. Split and merge must be equally likely.
MENU = np.repeat(np.arange(RUN, dtype=np.uint8), [12, 18, 10, 16, 16, 21, 21, 10, 2, 1, 1])
RIDGES = (6.0, 18.0, 54.0)  # precisions that hold back a refitted weight's relative change
DEGREE_STEP = (1.0, 6.0)  # the long steps cross between neighbouring modes
# Long, as the data say little of either.
LOG_RATE_STEP = (1.5, 2.0)
STRETCH_STEP = (0.6, 0.8)
CANCELLATION = 1e-5  # an update that leaves less of the PSD than this has lost too many digits


@helper
def trial_likelihood(state: State) -> float:
    return -half_deviance(state.counts, state.trial, state.scale)


@helper
def keep_trial(state: State, likelihood: float) -> None:
    state.scalars[0].log_likelihood = likelihood
    for row in range(len(state.psd)):
        store(state.psd, row, load(state.trial, row))


@helper
def try_atoms(state: State, proposal: moves.Proposal) -> bool:
    """ratio = L̃′ / L̃ × p(τ′) / p(τ) × a(g′_i) a(g′_j) / (a(g_i) a(g_j)) × the Hastings ratio"""
    i, new_i, at_i, j, new_j, at_j, ratio = proposal
    if not (ratio > 0 and 0 < at_i < 1 and 0 < at_j < 1):
        return False
    now = state.scalars[0]
    weights = state.weights
    atoms = state.atoms
    old_i = float(weights[i])
    old_j = float(weights[j])
    was_i = float(atoms[i])
    was_j = float(atoms[j])
    second = 0.0 if i == j else 1.0
    ratio *= atom_prior(i, new_i, now.rate) / atom_prior(i, old_i, now.rate)
    if second:
        ratio *= atom_prior(j, new_j, now.rate) / atom_prior(j, old_j, now.rate)
    if not ratio > 1e-300:
        return False

    k = now.degree
    psd = state.psd
    trial = state.trial
    basis = state.basis[np.uint64(k) % np.uint64(SLOTS)]  # `build` has filled it
    to_i = basis[component(at_i, k)]
    from_i = basis[component(was_i, k)]
    to_j = basis[component(at_j, k)]
    from_j = basis[component(was_j, k)]
    gain_j = second * new_j
    loss_j = second * old_j
    cancelled = load(psd, 0) * 0
    for row in range(len(psd)):
        value = load(psd, row) + load(to_i, row) * new_i - load(from_i, row) * old_i
        value = value + load(to_j, row) * gain_j - load(from_j, row) * loss_j
        cancelled = at_least(cancelled, load(psd, row) * CANCELLATION - value)
        store(trial, row, value)
    weights[i], weights[j], atoms[i], atoms[j] = new_i, new_j, at_i, at_j
    tau = now.tau + (new_i - old_i) + (gain_j - loss_j)
    if largest(cancelled) > 0:
        build(state, k, trial)
        tau = weights.sum()

    likelihood = trial_likelihood(state)
    if accept(state.counter, likelihood - now.log_likelihood + log_tau_ratio(now, tau), ratio):
        keep_trial(state, likelihood)
        now.tau = tau
        if (old_j > now.cut) != (new_j > now.cut):  # no move takes another atom across
            reclassify(state, j)
        if new_i > now.cut and (at_i != was_i or at_j != was_j or old_i <= now.cut):
            sort_heavy(state)
        return True
    weights[i], weights[j], atoms[i], atoms[j] = old_i, old_j, was_i, was_j
    return False


@helper
def new_degree(degree: int, rng: Random) -> int:
    jump = step(rng, *DEGREE_STEP)
    return degree + (math.ceil(jump) if jump > 0 else math.floor(jump))


@helper
def try_degree(state: State) -> bool:
    """A symmetric step in the degree: ratio = L̃′ p(k′) / (L̃ p(k))."""
    now = state.scalars[0]
    log_prior = state.log_degree_prior
    degree = new_degree(now.degree, state.counter)
    if not 1 <= degree < log_prior.size:
        return False
    build(state, degree, state.trial)
    likelihood = trial_likelihood(state)
    if not accept(
        state.counter, likelihood - now.log_likelihood + log_prior[degree] - log_prior[now.degree]
    ):
        return False
    keep_trial(state, likelihood)
    now.degree = degree
    return True


@routine
def try_refit(state: State, rng: Generator) -> bool:
    """A step in the degree, with new weights g′ = g (1 + δ) for all the heavy atoms.

    ratio = L̃′ p(k′) p(τ′) q(δ′) / (L̃ p(k) p(τ) q(δ)) × Π a(g′) / (a(g) (1 + δ))
    """
    now = state.scalars[0]
    weights = state.weights
    order = state.order
    log_prior = state.log_degree_prior
    degree = new_degree(now.degree, state.counter)
    if not 1 <= degree < log_prior.size:
        return False
    ridge = RIDGES[pick(state.counter, len(RIDGES))]
    change = state.change
    before = state.saved
    refit.approximate(state, degree, state.psd, ridge)
    refit.draw(state, rng, change)
    for a in range(now.heavy):
        if not weights[order[a]] * (1 + change[a]) > now.cut:
            return False
    log_ratio = log_prior[degree] - log_prior[now.degree] - refit.log_density(state, change)
    ratio = 1.0
    for a in range(now.heavy):
        i = order[a]
        factor = 1 + change[a]
        before[a] = weights[i]
        weights[i] *= factor
        ratio *= atom_prior(i, weights[i], now.rate) / atom_prior(i, before[a], now.rate) / factor
        change[a] = 1 / factor - 1  # the way back

    build(state, degree, state.trial)
    likelihood = trial_likelihood(state)
    tau = weights.sum()
    refit.approximate(state, now.degree, state.trial, ridge)
    log_ratio += (
        refit.log_density(state, change) + likelihood - now.log_likelihood + log_tau_ratio(now, tau)
    )
    if ratio > 0 and accept(state.counter, log_ratio + math.log(ratio)):
        keep_trial(state, likelihood)
        now.degree = degree
        now.tau = tau
        return True
    for a in range(now.heavy):
        weights[order[a]] = before[a]
    return False


@routine
def try_rate(state: State) -> bool:
    """A step s′ = u s, which leaves the PSD alone: ratio = u^L Π a(g; s′) / a(g; s)."""
    now = state.scalars[0]
    log_factor = step(state.counter, *LOG_RATE_STEP)
    rate = now.rate * math.exp(log_factor)
    ratio = 1.0
    for a in range(state.weights.size):
        ratio *= atom_prior(a, state.weights[a], rate) / atom_prior(a, state.weights[a], now.rate)
    # atom_prior leaves out a factor s for each of the L sticks, and 1/s for the remainder;
    # the step's Jacobian is one more s.
    if not (
        ratio > 0 and accept(state.counter, math.log(ratio) + (state.weights.size - 1) * log_factor)
    ):
        return False
    now.rate = rate
    return True


@routine
def try_stretch(state: State) -> bool:
    """Stretch the light weights and 1/rate away from the cut, in the logarithm.

    They hold each other in place, so one at a time they would only creep. With the power p,
    g′ = cut (g / cut)^p and s′ = (s cut)^p / cut. Each of them adds p g′ / g or p s′ / s to the
    Jacobian, and the ratio is that times the targets'.
    """
    now = state.scalars[0]
    weights = state.weights
    before = state.saved
    power = scaling(state.counter, *STRETCH_STEP)
    log_factor = (power - 1) * math.log(now.rate * now.cut)
    rate = now.rate * math.exp(log_factor)
    ratio = power
    for a in range(weights.size):
        before[a] = weights[a]
        if weights[a] <= now.cut:
            weights[a] = now.cut * vector_exp(power * vector_log(weights[a] / now.cut))
            ratio *= power * weights[a] / before[a]
        gain = atom_prior(a, weights[a], rate) / atom_prior(a, before[a], now.rate)
        ratio *= gain * (rate / now.rate if a else 1.0)  # see try_rate
    build(state, now.degree, state.trial)
    likelihood = trial_likelihood(state)
    tau = weights.sum()
    if 0 < ratio < math.inf and accept(
        state.counter, likelihood - now.log_likelihood + math.log(ratio) + log_tau_ratio(now, tau)
    ):
        keep_trial(state, likelihood)
        now.rate = rate
        now.tau = tau
        return True
    for a in range(weights.size):
        weights[a] = before[a]
    return False


@helper
def propose(state: State, move: int) -> moves.Proposal:
    if move <= SLIDE:
        return moves.adjust(state, state.counter, move == SLIDE)
    if move <= PIVOT:
        return moves.trade(state, state.counter, move == PIVOT)
    if move == REDRAW:
        return moves.redraw(state, state.counter)
    return moves.split(state, state.counter) if move == SPLIT else moves.merge(state, state.counter)
