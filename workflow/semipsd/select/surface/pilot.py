"""The pilot of a spectrogram: the frames' length, any jumps, and the reference.

Each is chosen by the evidence, which can be compared because the frames keep all the information.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semipsd.core.arrays import Array
from semipsd.core.choices import Choice
from semipsd.core.errors import InputError
from semipsd.noise.surface.basis import Wavelets
from semipsd.noise.surface.chain import Surface
from semipsd.noise.surface.frames import Frames
from semipsd.noise.surface.model import Cells, approximate
from semipsd.noise.surface.prior import STEADY, SurfacePrior
from semipsd.select.surface.jumps import odds_against_a_jump, with_another_jump
from semipsd.select.surface.references import References, Whitened

# So 4 to 512 steps in time, of at least so many samples.
DEPTHS = range(2, 10)
SHORTEST_HOP = 4
IN_A_GAP = 1e-4  # the weight of a sample, which keeps the wavelets there apart
BETTER = 1.0  # the log evidence that frames of another length must gain
UNLIKELY = 0.05  # that nothing changes, below which other references are tried


@dataclass(frozen=True)
class Candidate:
    series: Whitened
    frames: Frames
    share: float = 1.0  # of the cells' counts

    @cached_property
    def fit(self) -> tuple[Surface, float]:
        """The model, and its log evidence."""
        frames = self.frames
        series = self.series
        cells, prior = cells_of(frames, frames.power(series.values, series.known), series.known)
        cells = replace(cells, counts=self.share * cells.counts)
        gaussian, evidence = approximate(cells, prior)
        odds = len(frames.jumps) * odds_against_a_jump(frames.n)
        steady = self.share * series.log_evidence - np.vdot(cells.counts, cells.power - 1)
        return Surface(cells, gaussian), evidence + steady - odds

    @property
    def evidence(self) -> float:
        return self.fit[1]

    @property
    def changes(self) -> bool:
        return self.fit[0].gaussian.variances.trends[STEADY] < UNLIKELY

    def choices(self, sample_rate: float) -> list[Choice]:
        """Return what sets it apart from its rivals."""
        reference = "average" if self.series.reference is None else "smooth"
        values = {
            "time_step": self.frames.hop / sample_rate,
            "jumps": len(self.frames.jumps),
            "steady_spectrum": "autoregression" if self.series.autoregression else reference,
        }
        return [
            Choice(name, value, "It has the most evidence.", None) for name, value in values.items()
        ]

    def but(self, **changes: object) -> "Candidate":
        return replace(self, frames=replace(self.frames, **changes))  # type: ignore[arg-type]


def cells_of(frames: Frames, power: Array, known: Array) -> tuple[Cells, SurfacePrior]:
    """Return the cells and their prior. A spectrum is even about 0 and Nyquist, so ends level.

    Those in time are orthogonal over the known samples. But their size goes by all the samples, so
    that the prior is the same in a gap as elsewhere.
    """
    jumps = (np.array(frames.jumps) - 0.5) / (frames.n - 1)
    bands = frames.band_weights
    weights = frames.time_weights(known) + IN_A_GAP * frames.time_weights()
    time = Wavelets.on(frames.times / (frames.n - 1), weights, frames.depth, "natural", [*jumps])
    time = time.scaled(frames.time_weights())
    frequency = Wavelets.on(
        np.linspace(0, 1, bands.size), bands, int(np.log2(bands.size)), "clamped"
    )
    counts = np.outer(frames.time_weights(known), bands)
    cells = Cells(power, counts, time.values, frequency.values)
    return cells, SurfacePrior.of(time, frequency, frames.n * bands.sum())


def choose(references: References) -> Candidate:
    """Choose the reference and the frames. An average may have peaks that no one time has."""
    n = references.known.size
    band = references.band
    options = [Frames(n, depth, *band, []) for depth in DEPTHS if n >> depth >= SHORTEST_HOP]
    options = [each for each in options if each.edges.size]
    if not options:
        raise InputError(
            "the band is too narrow for a spectrogram: widen it, or lengthen the stretch"
        )
    usual = min(options, key=lambda each: abs(each.depth - np.log2(each.edges.size)))
    depths = [each.depth for each in options]
    best = _with_jumps(_climbed(Candidate(references.average, usual, references.share), depths))
    if not best.changes:
        return best
    rivals = [best, _with_jumps(_climbed(replace(best, series=references.smooth), depths))]
    series = references.gliding
    if series and series.autoregression:
        rivals.append(replace(best, series=series).but(jumps=series.autoregression.jumps))
    best = max(rivals, key=lambda each: each.evidence)
    return _climbed(best, depths) if best.frames.jumps else best


def _climbed(best: Candidate, depths: list[int]) -> Candidate:
    """Try shorter frames, or else longer ones, for as long as they are better."""
    for step in (1, -1):
        start = best
        while best.frames.depth + step in depths:
            other = best.but(depth=best.frames.depth + step)
            if other.evidence < best.evidence + BETTER:
                break
            best = other
        if best is not start:
            break
    return best


def _with_jumps(best: Candidate) -> Candidate:
    while jumps := with_another_jump(best.series.values, best.series.known, best.frames.jumps):
        other = best.but(jumps=jumps)
        if other.evidence < best.evidence:
            break
        best = other
    return best
