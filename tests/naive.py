"""Slow, obvious NumPy twins of the kernels, and of the paper's sampler as a whole."""

import numpy as np
from scipy import interpolate, stats

from semipsd.noise.spline import levels


def log_likelihood(power, psd, counts=1):
    return -np.sum(counts * (np.log(psd) + power / psd))


def beta_basis(degree, omega):
    j = np.arange(1, degree + 1)[:, None]
    return stats.beta.pdf(omega, j, degree - j + 1)


def bin_weights(degree, weights, atoms):
    return np.bincount(np.minimum((atoms * degree).astype(int), degree - 1), weights, degree)


def mixture(degree, weights, atoms, omega):
    return bin_weights(degree, weights, atoms) @ beta_basis(degree, omega)


def gather(edges, power):
    """Each bin's power, shared linearly between its block's two nodes."""
    shares = []
    for bins in map(np.arange, edges[:-1], edges[1:]):
        offset = (bins - bins.mean()) / (bins.std() or 1)
        shares += [power[bins] @ (1 - offset) / 2, power[bins] @ (1 + offset) / 2]
    return np.array(shares)


def spline_design(position, size):
    return interpolate.BSpline.design_matrix(position, np.arange(-3.0, size + 1), 3).toarray()


def spline_prior_precision(precision):
    steps = np.eye(precision.size)
    terms = np.vstack([steps[:1], np.diff(steps, 1, axis=0)[:1], np.diff(steps, 2, axis=0)])
    return terms.T * precision @ terms


def level_chances(ratio, sublevel, counts, onset, survival, before, after):
    """Each bin's chance of each level, between two known ones, and given only the bins so far."""
    tables = np.array([levels.transitions()] * survival.size)  # into each bin, and then `after`
    tables[:, 1:] *= survival[:, None, None]
    tables[:, 1:, 0] += 1 - survival[:, None]
    tables[:, 0] *= onset
    tables[:, 0, 0] = 1 - onset
    gains = np.exp(levels.LOG_GAINS).reshape(levels.STATES, -1)
    logs = -counts[:, None] * (np.log(gains[:, sublevel]) + ratio / gains[:, sublevel]).T
    emission = np.exp(logs - logs.max(axis=1, keepdims=True))
    forward, backward = [tables[0, before] * emission[0]], [tables[-1, :, after]]
    for i in range(1, ratio.size):
        forward.append(forward[-1] / forward[-1].sum() @ tables[i] * emission[i])
        backward.insert(0, tables[-1 - i] @ (emission[-i] * backward[0] / backward[0].sum()))
    both = np.array(forward) * backward
    return both / both.sum(axis=1, keepdims=True), forward / np.sum(forward, axis=1, keepdims=True)


def mean_gain(codes, edges):
    """Of the chain's bins, between these edges."""
    gain = np.ones(int(edges[-1]) + 500)
    gain[codes // levels.CODE] = np.exp(levels.LOG_GAINS[codes % levels.CODE])
    overlap = np.diff(np.clip(edges[:, None] - np.arange(gain.size), 0, 1), axis=0)
    return overlap @ gain / np.diff(edges)


def signal_posterior(basis, data, psd, variance=np.inf):
    """The coefficients' mean and covariance, and the log likelihood ratio to noise alone."""
    x = np.hstack([basis.real, basis.imag]).T
    y, noise = np.r_[data.real, data.imag], np.r_[psd, psd] / 2
    covariance = np.linalg.inv(x.T / noise @ x + np.eye(len(basis)) / variance)
    ratio = None
    if np.isfinite(variance).all():
        with_signal = stats.multivariate_normal(cov=np.diag(noise) + variance * x @ x.T)
        ratio = with_signal.logpdf(y) - stats.norm.logpdf(y, scale=np.sqrt(noise)).sum()
    return covariance @ (x.T / noise @ y), covariance, ratio


def paper_chain(x, iterations, rng, k_max=50, thin=10):
    """The paper's Metropolis-within-Gibbs: k, each stick, each atom, then τ.

    Returns the kept one-sided log PSDs, at sample rate 1. The basis is tabulated in advance.
    """
    n, sticks = x.size, max(20, int(np.ceil(np.cbrt(x.size))))
    bins = np.arange(1, (n - 1) // 2 + 1)
    power = np.abs(np.fft.rfft(x / x.std())[bins]) ** 2 / (2 * np.pi * n)
    tables = {k: beta_basis(k, 2 * bins / n) for k in range(1, k_max + 1)}
    number = np.arange(1, sticks + 2)
    half_widths = number / (number + 2 * np.sqrt(n))

    def shape(k, v, z):
        left = np.cumprod(np.append(1, 1 - v))
        return bin_weights(k, left * np.append(v, 1), z) @ tables[k] + 1e-300

    def log_posterior(k, v, z):
        return log_likelihood(power, tau * shape(k, v, z)) - 0.01 * k**2

    def chain():
        nonlocal tau
        state = min(20, k_max), rng.random(sticks) / 2, rng.random(sticks + 1)
        for _ in range(iterations):
            current = log_posterior(*state)
            for move in range(2 * sticks + 2):
                k, v, z = state[0], state[1].copy(), state[2].copy()
                if move == 0:
                    k += 2 * rng.integers(2) - 1
                else:
                    values, at = (v, move - 1) if move <= sticks else (z, move - sticks - 1)
                    values[at] = (values[at] + half_widths[at] * rng.uniform(-1, 1)) % 1
                if 1 <= k <= k_max:
                    proposed = log_posterior(k, v, z)
                    if np.log(rng.random()) < proposed - current:
                        state, current = (k, v, z), proposed
            q = shape(*state)
            tau = (0.001 + np.sum(power / q)) / rng.gamma(0.001 + bins.size)
            yield tau * q

    tau = power.mean()
    return (np.log(4 * np.pi * x.var() * psd) for i, psd in enumerate(chain()) if i % thin == 0)
