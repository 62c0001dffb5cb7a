"""From several channels' segments to the couplings between them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from semipsd.components.coupling.component import Coupling
from semipsd.components.coupling.model import Regression
from semipsd.core.settings import Settings
from semipsd.core.spectra import Spectrum
from semipsd.noise.spline.model import Spline
from semipsd.select.channels.least_squares import Fit
from semipsd.select.channels.order import choose_order
from semipsd.select.channels.paths import Paths
from semipsd.select.channels.pilot_psd import PilotPSD
from semipsd.select.channels.rationals import find_rationals, grid_of
from semipsd.select.draft import Draft
from semipsd.select.segment import Segment


class CoupledDraft:
    """The pilot fits each channel alone, then with rational functions, and then with it all.

    But for the draft's own, the lists are in the `order` of the regressions.
    """

    def __init__(self, names: Sequence[str], segments: list[Segment], settings: Settings) -> None:
        group = tuple(range(len(segments)))
        self.draft = Draft(segments, settings, [group])
        self.draft.pilot()
        self.draft.seek_envelopes()
        pilots = [self._pilot_psd(j) for j in group]
        self.order = choose_order([self._unpadded(j, pilots[j]) for j in group])
        # After a blow, a transfer function could be made to fit what was drawn, so start afresh.
        # But a signal that is in two detectors must stay with the wavelets.
        if not self.draft.transients:
            rng = self.draft.rng
            self.draft = Draft(segments, settings, [group])
            self.draft.rng = rng

        likelihood = self.draft.likelihood
        self.fits = find_rationals(self.draft, pilots, self.order)
        self.pilots = [
            replace(pilots[j], spectrum=likelihood.spectrum(j, likelihood.residual(j)))
            for j in self.order
        ]
        self.given = [self._given(k, fit) for k, fit in enumerate(self.fits, 1)]
        pairs = zip(self.given, self.fits, strict=True)
        self.paths = [Paths.of(given, fit.model, self.draft.rng) for given, fit in pairs]
        self.couplings = [
            Coupling(self.order[k], self.order[:k], regression)
            for k, regression in enumerate(self.regressions(), 1)
        ]
        self._log(names)

    def regressions(self, shown: Spectrum | None = None) -> list[Regression]:
        """Return them on the chain's frequencies, or on those that are `shown`."""
        grid = grid_of(self.pilots[0].spectrum, shown)
        return [
            paths.on([psd.on_grid(shown) if shown else psd for psd in given], fit.linearised(grid))
            for paths, given, fit in zip(self.paths, self.given, self.fits, strict=True)
        ]

    def _log(self, names: Sequence[str]) -> None:
        logs = self.draft.logs
        for log in logs:
            reason = "Each channel is regressed on those before it, and drives come first."
            log.choose("order", [names[j] for j in self.order], reason, None)
        for k, fit, paths in zip(self.order[1:], self.fits, self.paths, strict=True):
            poles = sum(len(rational.poles) for rational in fit.model)
            reason = "So many explain more of the channel than its own noise could."
            logs[k].choose("poles", poles, reason, None)
            reason = "Each source has a path, and so has each clear echo. These are their samples."
            logs[k].choose("delays", [int(lag) for _, lag in paths.paths], reason, None)

    def _pilot_psd(self, j: int) -> PilotPSD:
        """Fit a channel's shape without nulls, as those of an echo are the paths' to explain."""
        likelihood = self.draft.likelihood
        model = cast(Spline, self.draft.noise_model(j, ripple=False))
        counts = likelihood.counts[j]
        spectrum = likelihood.spectrum(j, likelihood.noise(j))
        spectrum = replace(spectrum, independence=float(counts.mean()))
        steady = PilotPSD.of(spectrum, counts, model, self.draft.rng)
        return steady.scaled(float(np.mean(likelihood.level(j) ** 2)))

    def _unpadded(self, j: int, pilot: PilotPSD) -> PilotPSD:
        """Return it with the gaps as they are now filled, and without the other components."""
        segment = self.draft.segments[j]
        values = np.fft.irfft(self.draft.likelihood.residuals[j], segment.size)[: segment.n]
        grid = segment.spectrum(values)
        return pilot.on_grid(replace(grid, coefficients=np.fft.rfft(values)[grid.band]))

    def _as_seen_by(self, k: int, source: PilotPSD) -> PilotPSD:
        """Return the source under term k's envelope, which about keeps their relation."""
        likelihood = self.draft.likelihood
        steady = likelihood.steadied_in_band(k, source.spectrum.coefficients)
        rms = np.sqrt(np.mean(likelihood.level(k) ** 2))
        return replace(source, spectrum=likelihood.spectrum(k, rms * steady))

    def _given(self, place: int, fit: Fit) -> list[PilotPSD]:
        """Return the PSDs that shape a channel's paths: its sources', and that of the misfit.

        A source's line that does not follow the rational function is taken out of that.
        """
        *sources, k = self.order[: place + 1]
        likelihood = self.draft.likelihood
        pilots = [self._as_seen_by(k, pilot) for pilot in self.pilots[:place]]
        if not fit.model:
            is_steady = k not in self.draft.envelopes
            return [*pilots, self.pilots[place] if is_steady else self._pilot_psd(k)]
        left = self._pilot_psd(k)
        transfers = np.array([likelihood.transfers[k, j] for j in sources])
        pairs = zip(pilots, transfers, strict=True)
        psds = [pilot.without_lines(transfer, left) for pilot, transfer in pairs]
        continuum = transfers / [psd.gain for psd in psds]
        if not np.array_equal(continuum, transfers):
            likelihood.couple(k, sources, continuum)
            left = self._pilot_psd(k)
        return [*psds, left]
