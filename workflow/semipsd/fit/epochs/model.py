"""The model of a pool: a term and a noise model for each channel, and their posteriors."""

from dataclasses import replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy import ndimage

from semipsd.core.arrays import Array
from semipsd.core.choices import Log
from semipsd.core.draws import Draws
from semipsd.core.errors import InputError
from semipsd.core.seeds import stream
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum, octaves
from semipsd.core.units import time_span
from semipsd.fit.epochs.reduction import Reduced
from semipsd.likelihood.likelihood import WIDEST_RANGE, Likelihood, Term
from semipsd.mcmc.driver import Samples
from semipsd.noise.bernstein.model import Bernstein
from semipsd.noise.model import NoiseModel
from semipsd.noise.pooled.model import Pooled
from semipsd.noise.spline.model import listed_onsets
from semipsd.posterior.noise import NoisePosterior, Octaves, Pooling
from semipsd.readers.values.disguise import suspicions
from semipsd.select.peaks.ripple import ripple_warning, unresolved_ripple
from semipsd.select.pooled.epochs import log_epochs
from semipsd.select.pooled.misfits import Misfits
from semipsd.select.pooled.outline import find_outline
from semipsd.select.pooled.prior import pooled_spline
from semipsd.select.pooled.scatter import Groups
from semipsd.select.reference import reference_psd

SCATTER_BINS = 9  # over which the periodograms' own variance is averaged
JITTER = 1e-14  # on the diagonal of the coherency, for its factor


class PooledModel:
    """The mean periodogram of K epochs is Gamma(K), and their mean X Xᴴ is complex Wishart."""

    def __init__(self, data: Reduced, settings: Settings) -> None:
        assert data.pool is not None
        self.data = data
        self.pool = data.pool
        self.settings = settings
        self.plan = data.plan(settings)
        self.log = Log(notes=[*data.notes])
        self.band = data.band(settings, self.log)
        channels = len(data.openings)
        if self.pool.epochs <= channels:
            raise InputError(self._too_few())
        self.cross = self.pool.cross / self.pool.epochs
        power = np.einsum("iif->if", self.cross).real
        self.power = np.maximum(power, power.max(axis=1, keepdims=True) / WIDEST_RANGE)
        if not np.all((self.power.max(axis=1) > 1e-200) & (self.power.max(axis=1) < 1e200)):
            raise InputError("the values are too large or too small: rescale them to within 1e±100")

        edges = octaves(1, (data.n + 1) // 2)
        inside = (edges[1:] > self.band.start) & (edges[:-1] < self.band.stop)
        self.groups = Groups(self.pool.levels[..., inside], self.pool.counts).fewer()
        self.widths = np.diff(edges)[inside]
        middles = np.log(edges[1:] * edges[:-1])[inside] / 2
        self.dispersion = self.groups.dispersion(self.widths)
        self.bins = np.arange(self.band.start, self.band.stop)
        self.octaves = np.interp(np.log(self.bins), middles, np.arange(middles.size))
        self.counts = np.full(self.power.shape[1], self.pool.counts.sum())
        if self.dispersion.max() > 1:  # each bin's variance is then more than its mean's square
            variance = (self.pool.norms / self.power) ** 2 / self.pool.epochs - 1
            self.counts /= ndimage.uniform_filter1d(variance.max(axis=0), SCATTER_BINS).clip(1)
        self.misfits = Misfits(self.counts[self.band], self.plan.correlation)
        self.order = [*range(channels)]  # of the regressions
        self._log_choices()

    @cached_property
    def factor(self) -> Array:
        """Cholesky's factor of the cross-periodogram, by (channel, row, bin), in their order."""
        order = self.order
        roots = np.sqrt(self.power[self.order]).T
        coherency = (
            self.cross[order][:, order].transpose(2, 0, 1) / roots[..., None] / roots[:, None]
        )
        coherency[:, range(len(order)), range(len(order))] = 1 + JITTER
        factor = np.linalg.cholesky(coherency) * roots[..., None]
        return np.ascontiguousarray(factor.transpose(1, 2, 0)[np.argsort(order)])

    def spectrum(self, j: int, power: Array) -> Spectrum:
        """Return channel j's spectrum, with this mean periodogram in the band."""
        plan = self.plan
        share = self.pool.counts.sum() / self.pool.epochs
        taper = plan.n / plan.rate / 2 if plan.is_hann else plan.taper or 0.0
        grid = self.band.start, plan.n, plan.rate, self.data.openings[j].start
        return Spectrum(np.sqrt(power) + 0j, *grid, taper, share)

    def likelihood(self) -> Likelihood:
        spectra = (self.spectrum(j, power[self.band]) for j, power in enumerate(self.power))
        return Likelihood([*map(Term, spectra, self.factor, [self.counts] * len(self.power))])

    def noise_model(self, power: Array) -> Pooled:
        """Return the noise model that suits this mean periodogram in the band."""
        settings = self.settings
        spectrum = self.spectrum(0, power)
        counts = self.counts[self.band]
        reference = reference_psd(settings.reference, spectrum.frequency)
        if settings.model == "bernstein":
            noise = Bernstein.of(spectrum, reference, settings.k_max, settings.degree_prior)
            return Pooled(noise, np.empty(0, int), np.empty(0), self.octaves)
        expected = listed_onsets(spectrum, np.array(settings.lines, float)) > 0
        outline = find_outline(power / reference, self.misfits, self.bins, expected)
        spline = pooled_spline(spectrum, outline, counts, reference)
        free = np.flatnonzero(outline.free)
        return Pooled(spline, free, (outline.continuum * reference)[free], self.octaves)

    def posterior(self, j: int, model: NoiseModel, samples: Samples) -> NoisePosterior:
        """Return the posterior of channel j."""
        settings = self.settings
        series = self.data.openings[j]
        likelihood = samples.last
        spectrum = self.spectrum(j, self.power[j, self.band])
        draws = samples.noise[j]
        if self.plan.is_hann:
            rng = stream(settings.schedule.seed, "blur", j)
            draws = cast(Pooled, model).with_blur(draws, likelihood.periodogram(j), rng)
        if self.dispersion.max() > 1:
            rng = stream(settings.schedule.seed, "levels")  # the same for every channel
            logs = self.groups.log_levels(self.dispersion, rng, len(draws))[:, j]
            draws = Draws(draws.variables | {"log_levels": logs})
        coupled = j != self.order[0]
        frequency = spectrum.frequency
        pooling = Pooling(
            self.pool.epochs,
            self.plan.is_hann,
            self.factor[j],
            self.counts[self.band],
            self._left_out,
            self.groups.ratios[:, j] @ self.widths / self.widths.sum(),
            float(self._unexplained_dispersion[j].max()),
        )
        return NoisePosterior(
            spectrum,
            model,
            draws,
            samples.acceptance[j],
            schedule=replace(samples.schedule, seed=settings.schedule.seed),
            notes=[*series.notes, *self.log.notes, *self._unused],
            time_unit=series.time_unit,
            unit=series.unit,
            time_zero=series.time_zero,
            gate=False,
            warnings=[
                *series.warnings,
                *self._suspicions[j],
                *self._ripple(j),
                *settings.without_effect(frequency[0], frequency[-1]),
            ],
            filled=None,
            gaps=None,
            residual=self.spectrum(j, likelihood.periodogram(j)) if coupled else None,
            residual_psd=None,
            parts=samples.parts(j),
            choices=self.log.choices,
            pooling=pooling,
            octaves=None if coupled else self.observed(j),
        )

    def observed(self, j: int) -> Octaves:
        """Return channel j's power in each octave, as it is if all the samples count alike."""
        edges = octaves(self.band.start, self.band.stop)
        power = np.add.reduceat(self.power[j, : edges[-1]], edges[:-1])
        count = float(self.counts[self.band].min())
        trials = self.data.trials
        if trials and trials.edges.size > 1:
            seen = np.r_[1, trials.seen_by(self.plan.window)[j]]
            power /= seen[np.searchsorted(trials.edges[:-1], edges[:-1], "right")]
            count = min(count, trials.effective) * trials.steady_share
        return Octaves(edges - edges[0], power, power, count)

    @cached_property
    def _unexplained_dispersion(self) -> Array:
        """A level that changes alike in each epoch leaves fewer of their bins independent."""
        if not (self.data.trials and self.plan.flat):
            return self.dispersion
        return self.groups.dispersion(np.maximum(self.widths * self.data.trials.steady_share, 1))

    def _log_choices(self) -> None:
        log_epochs(
            self.plan.n / self.plan.rate, self.plan.degree, self.plan.flat, self.settings, self.log
        )
        reason = "So many epochs are constant, or far louder than the others."
        self.log.choose("left_out", len(self.pool.left_out), reason, None)
        reason = "The band is widened if the epochs' levels scatter more than one PSD allows."
        self.log.choose("widened", bool(self.dispersion.max() > 1), reason, None)

    def _ripple(self, j: int) -> list[str]:
        """Return the warning of one that the epochs do not resolve, if channel j has it."""
        found = unresolved_ripple(np.log(self.power[j, self.band]), self.plan.is_hann)
        frequency = self.bins * self.plan.rate / self.plan.n
        return [ripple_warning(*frequency[found][[0, -1]])] if found else []

    @cached_property
    def _suspicions(self) -> list[list[str]]:
        return [
            [f"In the first samples, end to end: {text}" for text in suspicions(each)]
            for each in self.data.openings
        ]

    @cached_property
    def _left_out(self) -> list[list]:
        """The spans of the epochs that were left out. Those that overlap are joined."""
        spans: list[list] = []
        for name, start, reason in self.pool.left_out:
            end = start + self.plan.n / self.plan.rate
            if spans and (spans[-1][0], spans[-1][3]) == (name, reason) and start <= spans[-1][2]:
                spans[-1][2] = end
            else:
                spans.append([name, start, end, reason])
        return spans

    @property
    def _unused(self) -> list[str]:
        lost = self.data.known - self.data.covered
        known = self.data.known
        note = (
            f"{lost:,} of the {known:,} samples ({lost / known:.0%}) lie in no epoch, as they are "
            "in shorter runs or left over at the end of one (see epoch_length)."
        )
        return [note] if lost > 0 else []

    def _too_few(self) -> str:
        length = time_span(self.plan.n / self.plan.rate, self.data.openings[0].time_unit)
        if not self.pool.epochs:
            return f"every epoch of {length} is constant: they have no PSD"
        epochs = "1 epoch" if self.pool.epochs == 1 else f"{self.pool.epochs} epochs"
        return (
            f"the data give {epochs} of {length}, "
            f"but pooling needs {len(self.data.openings) + 1}: shorten epoch_length"
        )
