"""The pilot's fit of peaks and notches that are wider than a bin, but too sharp for the spline.

The levels would follow such a feature only roughly, drop its wings, and be slow to trade its
flanks with the continuum. So its shape goes into the prior's centre, and knots gather round it.
"""

import numpy as np

from semipsd.core.arrays import Array
from semipsd.noise.spline.resonances import Resonance

NARROWEST = np.array([0.5, 0.25])  # half-widths of a peak and of a notch, in bins
LEAST_CONTRAST = (3.0, 10.0)  # of each, with the continuum
LEAST_WING = 8.0  # bins
EVIDENCE = 8.0  # in log likelihood, beyond the log of the number of bins
CEILING = 8.0  # on the data over the fit, away from the centre, so that lines there count little
REACH = 8  # knot intervals, on each side, over which a parabola can stand for the continuum
ROUNDS = 2  # of refitting each resonance with the others taken out
# A candidate is a core of three blocks that stands out from two flanks of six, by this factor and
# by this many standard errors. The bar is low, as the likelihood decides.
FEWEST_BLOCKS = 12
CANDIDATE_RATIO = 1.5
CANDIDATE_SCORE = 1.5
FIRST_CONTRAST = 4  # of a candidate's two widths
# Bins to fit: so many half-widths, and a margin.
FIRST_REACH = 10
LATER_REACH = 12
MARGIN = 6
# What is tolerated of the residuals' roughness.
ROUGHNESS_BIAS = 0.05
ROUGHNESS_ERRORS = 2.5
# Fisher scoring: the most steps, the longest, one that counts as converged, and a ridge for
# widths that the data hardly fix.
STEPS = 20
LONGEST_STEP = 0.7
TOLERANCE = 0.03
RIDGE = 0.5


def find_resonances(
    periodogram: Array, position: Array, count: float, tapered: bool, first: int
) -> list[Resonance]:
    """Search from bin `first` up. Peaks come first, as the valley between two is no notch."""
    if periodogram.size - first < FEWEST_BLOCKS:
        return []
    search = _Search(periodogram[first:], position[first:], count, tapered)
    for sign in (1, -1):
        for place, scale in search.candidates(sign):
            if len(search.found) < position[-1] / 2:  # each adds knots, and so time
                search.add(Resonance(place, *(scale, FIRST_CONTRAST * scale)[::sign]))
        for _ in range(ROUNDS):
            search.refine()
    return [each._replace(place=each.place + first) for each in sorted(search.found)]


class _Search:
    def __init__(self, periodogram: Array, position: Array, count: float, tapered: bool) -> None:
        self.residual = np.maximum(
            periodogram, 1e-300
        )  # the periodogram, over the gains found so far
        self.position = position
        self.count = count
        self.tapered = tapered
        self.bins = np.arange(periodogram.size)
        self.spacing = 1 / np.gradient(position)
        self.evidence = (EVIDENCE + np.log(periodogram.size)) / count
        self.found: list[Resonance] = []

    def candidates(self, sign: int) -> list[tuple[float, float]]:
        """Return where three blocks stand out from both flanks, and their scale, clearest first."""
        means = self.residual
        logs = np.log(self.residual)
        scale = 1
        rows = []
        while logs.size >= FEWEST_BLOCKS and scale <= self.spacing.max():
            sums = np.cumsum(np.pad(sign * (logs - logs.mean()), (10, 9), "reflect"))
            core = (sums[11:-8] - sums[8:-11]) / 3
            flank = np.maximum(sums[6:-13] - sums[:-19], sums[19:] - sums[13:-6]) / 6
            z_score = (core - flank) * np.sqrt(scale)
            at = 1 + np.flatnonzero(
                z_score[1:-1] > np.maximum(z_score[:-2], z_score[2:]).clip(CANDIDATE_SCORE)
            )
            ratio = (means[at - 1] + means[at] + means[at + 1]) / 3
            ratio /= np.exp(sign * flank[at] + logs.mean() + np.euler_gamma)
            clear = 3 * scale * (ratio - 1 - np.log(ratio)) > self.evidence
            for block in at[clear & (ratio**sign > CANDIDATE_RATIO)]:
                if scale <= self.spacing[block * scale]:
                    rows.append((z_score[block], (block + 0.5) * scale - 0.5, scale))
            means, logs = ((each[:-1:2] + each[1::2]) / 2 for each in (means, logs))
            scale *= 2

        _, places, scales = np.reshape(sorted(rows, reverse=True), (-1, 3)).T
        fresh = np.ones(places.size, bool)
        for j, (place, size) in enumerate(zip(places, scales, strict=True)):
            if fresh[j]:  # the same feature shows at neighbouring scales too
                near = np.abs(places - place) < 2 * np.maximum(scales, size)
                fresh[j + 1 :] &= ~(near & (np.abs(np.log2(scales / size)) <= 2))[j + 1 :]
        return [*zip(places[fresh], scales[fresh], strict=True)]

    def add(self, guess: Resonance) -> None:
        fitted = self._fit(guess, FIRST_REACH * guess.narrow + MARGIN)
        if fitted and not any(map(fitted.rivals, self.found)):
            self._keep(fitted)

    def refine(self) -> None:
        """Refit each with the others taken out, and with more of its surroundings. Some fail."""
        earlier = self.found
        self.found = []
        for old in earlier:
            self.residual *= old.gain(self.bins)
            reach = max(REACH * self.spacing[int(old.place)], LATER_REACH * old.narrow + MARGIN)
            new = self._fit(old, reach)
            if new:
                self._keep(new)

    def _keep(self, resonance: Resonance) -> None:
        self.found.append(resonance)
        self.residual /= resonance.gain(self.bins)

    def _fit(self, guess: Resonance, reach: float) -> Resonance | None:
        """Fit the bins within reach, and return None unless they hold a clear resonance."""
        near = slice(max(int(guess.place - reach), 0), int(guess.place + reach) + 2)
        bins = self.bins[near]
        place = self.position[near]
        parabola = np.linalg.qr(np.vander(place - place.mean(), 3))[0]
        found, ratio = _most_likely(guess, bins, self.residual[near], parabola, reach)
        if (
            2 * found.narrow > min(found.place - bins[0], bins[-1] - found.place)
            or found.narrow > self.spacing[int(found.place)]
            or (found.wide / found.narrow) ** 2 < LEAST_CONTRAST[int(found.pole > found.zero)]
            # An unresolved peak counts for its wings, unless those are a taper's leakage.
            or (found.pole <= NARROWEST[0] and (self.tapered or found.zero < LEAST_WING))
        ):
            return None
        shape = np.log(found.gain(bins))
        shape -= parabola @ (shape @ parabola)
        clear = np.sum(np.expm1(shape) - shape) > self.evidence
        return found if clear and self._like_noise(ratio, bins - found.place, found) else None

    def _like_noise(self, ratio: Array, distance: Array, found: Resonance) -> bool:
        """Check the residual. A cluster of lines is rougher than noise, and leakage is smoother.

        Among lines, a smooth shape makes the band too narrow. Wide wings can hide a rough core.
        """

        def roughness(reach: float) -> float:
            """Return the excess of log mean r − mean log r over noise's γ, in tolerances."""
            inside = ratio[np.abs(distance) < reach]
            excess = np.log(inside.mean()) - np.log(inside).mean() - np.euler_gamma
            return float(
                excess / (ROUGHNESS_BIAS + ROUGHNESS_ERRORS / np.sqrt(self.count * inside.size))
            )

        whole = 4 * found.wide
        cores = [r for r in whole / 3.0 ** np.arange(1, 8) if r > 4 * found.narrow + MARGIN]
        return abs(roughness(whole)) < 1 and all(roughness(reach) < 1 for reach in cores)


def _most_likely(
    now: Resonance, bins: Array, periodogram: Array, smooth: Array, widest: float
) -> tuple[Resonance, Array]:
    """Fit a resonance by damped Fisher scoring. The log continuum has `smooth`'s columns.

        step = (JᵀJ)⁻¹ Jᵀ (I / S − 1),    J = ∂ log S / ∂(place, log pole, log zero)

    Also returns the ratios I / S.
    """
    shape = np.log(now.gain(bins))
    level = smooth @ ((np.log(periodogram) - shape) @ smooth) + np.euler_gamma
    for _ in range(STEPS):
        distance = bins - now.place
        ratio = periodogram / np.exp(level + shape)
        np.minimum(ratio, CEILING, out=ratio, where=np.abs(distance) > 2 * now.narrow + 1)
        pole, zero = (2 / (distance**2 + width**2) for width in (now.pole, now.zero))
        slopes = np.array(
            [distance * (pole - zero) * now.narrow, -pole * now.pole**2, zero * now.zero**2]
        )
        slopes -= slopes @ smooth @ smooth.T
        score = slopes @ (ratio - 1)
        widths = np.array([now.pole, now.zero])
        free = np.r_[True, np.where(score[1:] > 0, widths < widest, widths > NARROWEST)]
        information = slopes @ slopes.T * np.outer(free, free) + RIDGE * np.eye(3)
        step = np.linalg.solve(information, score * free)
        damping = LONGEST_STEP / max(LONGEST_STEP, *np.abs(step))
        widths = np.clip(widths * np.exp(damping * step[1:]), NARROWEST, widest)
        now = Resonance(now.place + damping * step[0] * now.narrow, *widths)
        before = shape
        shape = np.log(now.gain(bins))
        level += smooth @ ((damping * (ratio - 1) + before - shape) @ smooth)
        if np.abs(step).max() < TOLERANCE:
            break
    return now, ratio
