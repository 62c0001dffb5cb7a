"""Records, each reduced by itself, and then all together. Jobs and one process do just the same."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from itertools import chain, islice

import numpy as np

from semipsd.core.choices import Log
from semipsd.core.errors import InputError, about
from semipsd.core.series import Series
from semipsd.core.settings import MAX_SAMPLES, MIN_SAMPLES, Settings
from semipsd.core.spectra import band_of
from semipsd.core.stored import stored
from semipsd.core.units import rate_text, time_span
from semipsd.core.words import first_few
from semipsd.fit.epochs.cutting import BATCH_SAMPLES, Batch, Block, cut, evenly
from semipsd.fit.epochs.pool import Plan, Pool
from semipsd.fit.epochs.transform import hann
from semipsd.readers.records import Record, Records
from semipsd.select.band import choose_band
from semipsd.select.channels.alignment import aligned, within_shared_band
from semipsd.select.pooled.epochs import common_length
from semipsd.select.pooled.trials import FEWEST_TRIALS, Trials, trial_warnings
from semipsd.select.strain import choose_strain

OPENING = 2**16  # samples that are kept, to judge what kind of data they are
LISTED = 5  # records that are too short
FEWEST_ALONE = 64  # epochs: a record with fewer is compared with others, so waits for them


@stored("reduced", without=("trials", "flat"))
@dataclass
class Reduced:
    """One record of each channel, or all of them."""

    name: str
    openings: list[Series] = field(default_factory=list)  # each channel's first known samples
    notes: list[str] = field(default_factory=list)  # on their alignment
    highest: float | None = None  # the frequency up to which resampling left them as they were
    n: int = 0  # samples in an epoch
    known: int = 0  # samples
    covered: int = 0  # those of them that lie in an epoch
    pool: Pool | None = None
    batch: Batch | None = None  # epochs that are in no pool yet
    # These are found when the records are merged.
    trials: Trials | None = None  # the first epochs, if each is a run of its own
    flat: bool = False  # whether Hann's window would miss what they have in common

    def band(self, settings: Settings, log: Log) -> slice:
        """Choose the band. Strain has defaults of its own, which the other channels take too."""
        shared = Log()
        settings = within_shared_band(settings, self.highest, self.openings[0], shared)
        strains = [each for each in self.openings if choose_strain(each, self.n, settings, Log())]
        leader = (strains or self.openings)[0]
        strain = choose_strain(leader, self.n, settings, log)
        band = choose_band(leader, settings, strain, log)
        for series in strains[1:]:
            band = choose_band(series, replace(settings, **band._asdict()), True, Log())
        for choice in shared.choices:
            log.announce(**vars(choice))
        return band_of(self.n, leader.sample_rate, *band)

    def plan(self, settings: Settings) -> Plan:
        return replace(Plan.of(self.n, self.openings[0].sample_rate, settings), flat=self.flat)

    def add(self, pool: Pool | None) -> None:
        self.pool = self.pool + pool if self.pool and pool else self.pool or pool


def reduce_records(records: Records, settings: Settings) -> Iterator[Reduced]:
    counts = {name: len(own) for name, own in records.items()}
    if len({*counts.values()}) > 1:
        listed = ", ".join(f"{name} has {count:,}" for name, count in counts.items())
        raise InputError(f"the channels differ in their numbers of epochs or files: {listed}")
    opened = (
        _opened(dict(zip(records, own, strict=True))) for own in zip(*records.values(), strict=True)
    )
    n = None
    if settings.epoch_length is None:
        held = [(reduced, [*blocks]) for reduced, blocks in opened]
        _check_rates([reduced for reduced, _ in held if reduced.openings])
        n = common_length(block for _, blocks in held for block in blocks)
        opened = ((reduced, iter(blocks)) for reduced, blocks in held)
    return (_reduce(reduced, blocks, n, settings) for reduced, blocks in opened)


def merged(parts: Iterable[Reduced], settings: Settings) -> Reduced:
    """Join reduced records into one, which has a pool of all their epochs."""
    total = Reduced("")
    short = []

    def waiting() -> Iterator[Batch]:
        for part in parts:
            if not (part.pool or part.batch):
                short.append(part.name)
            if part.openings:
                _take_in(total, part)
            if part.batch:
                yield part.batch

    band = None
    pools = Reduced("")
    for batch in evenly(waiting()):
        if band is None and batch.is_apart(total.openings[0].sample_rate):
            _judge_trials(total, batch, settings)
        band = band or total.band(settings, Log())
        pools.add(Pool.of(batch, total.plan(settings), band))
    total.add(pools.pool)
    if not total.pool:
        length = f"{total.n:,}" if total.n else MIN_SAMPLES
        raise InputError(f"there is no epoch to use: no run without a gap has {length} samples")
    if short:
        listed = first_few(short, LISTED)
        total.notes.append(f"Too short to use, without a run of {total.n:,} samples: {listed}.")
    return total


def _judge_trials(total: Reduced, batch: Batch, settings: Settings) -> None:
    """Choose the window of epochs that are each a run of their own, and name their faults."""
    trials = Trials(batch.values, settings.degree)
    if trials.count < FEWEST_TRIALS:
        return
    total.trials = trials
    total.flat = settings.taper is None and trials.are_uneven(hann(total.n))
    for channel, warning in trial_warnings(trials, total.openings[0]):
        series = total.openings[channel]
        total.openings[channel] = replace(series, warnings=(*series.warnings, warning))


def _opened(own: dict[str, Record]) -> tuple[Reduced, Iterator[Block]]:
    """Begin a reduction. Its openings, notes and warnings are filled in as the blocks pass."""
    reduced = Reduced(next(iter(own.values())).name)

    def blocks() -> Iterator[Block]:
        for block in _together(own, reduced):
            known = ~np.isnan(np.array(block)).any(axis=0)
            reduced.known += int(known.sum())
            if not reduced.openings and known.sum() >= MIN_SAMPLES:
                reduced.openings = [
                    replace(s, values=s.values[known][:OPENING].copy()) for s in block
                ]
            reduced.openings = [*map(_warned, reduced.openings, block)]
            yield block

    return reduced, blocks()


def _together(own: dict[str, Record], reduced: Reduced) -> Iterator[Block]:
    """Yield the channels' blocks. Short ones are aligned here, and long ones must be so already."""
    blocks: Iterator[Block] = zip(*(record.blocks() for record in own.values()), strict=False)
    if len(own) == 1:
        yield from blocks
        return
    first = [*islice(blocks, 2)]
    clocks = {(each.sample_rate, each.start, each.time_zero) for each in chain(*first[:1])}
    with about(reduced.name) if reduced.name else nullcontext():
        if len(first) == 1 and (len(clocks) > 1 or len({*map(len, first[0])}) > 1):
            common, reduced.notes, reduced.highest = aligned(dict(zip(own, first[0], strict=True)))
            first = [[*common.values()]]
        elif len(clocks) > 1:
            raise InputError(f"channels of over {MAX_SAMPLES:,} samples need one rate and start")
    for block in chain(first, blocks):
        yield [each.excerpt(0, min(map(len, block))) for each in block]


def _reduce(
    reduced: Reduced, blocks: Iterator[Block], n: int | None, settings: Settings
) -> Reduced:
    first = next(blocks, None)
    if first is None:
        return reduced
    rate = first[0].sample_rate
    reduced.n = n or _samples_in(settings.epoch_length or 0, first[0])
    plan = Plan.of(reduced.n, rate, settings)
    band = None
    last = -np.inf
    # So that it is freed in its turn.
    blocks = chain([first], blocks)
    first = None
    for batch in evenly(cut(reduced.name, blocks, plan.n, plan.hop)):
        steps = np.diff(batch.starts, prepend=last) * rate
        reduced.covered += int(np.minimum(steps, plan.n).round().sum())
        last = batch.starts[-1]
        if not reduced.pool and len(batch) < FEWEST_ALONE and batch.values.size < BATCH_SAMPLES / 2:
            reduced.batch = batch
        else:
            band = band or reduced.band(settings, Log())
            reduced.add(Pool.of(batch, plan, band))
    return reduced


def _samples_in(length: float, series: Series) -> int:
    n = round(length * series.sample_rate)
    if not MIN_SAMPLES <= n <= MAX_SAMPLES:
        raise InputError(
            f"an epoch of {time_span(length, series.time_unit)} has {n:,} samples at "
            f"{rate_text(series.sample_rate, series.time_unit)}, which is too "
            f"{'short' if n < MIN_SAMPLES else 'long'} to use: it takes {MIN_SAMPLES} to "
            f"{MAX_SAMPLES:,}"
        )
    return n


def _take_in(total: Reduced, part: Reduced) -> None:
    if not total.openings:
        total.name = part.name
        total.openings = part.openings
        total.notes = [*part.notes]
        total.n = part.n
        total.highest = part.highest
    else:
        _check_rates([total, part])
        total.openings = [*map(_warned, total.openings, part.openings)]
        if len(total.openings[0]) < OPENING and all(np.ptp(each.values) for each in part.openings):
            pairs = zip(total.openings, part.openings, strict=True)
            total.openings = [replace(a, values=np.r_[a.values, b.values]) for a, b in pairs]
    total.known += part.known
    total.covered += part.covered
    total.add(part.pool)


def _warned(series: Series, other: Series) -> Series:
    if not other.warnings:
        return series
    return replace(series, warnings=(*dict.fromkeys([*series.warnings, *other.warnings]),))


def _check_rates(parts: Sequence[Reduced]) -> None:
    """Refuse different rates, but for the little by which rounded stamps make them differ."""
    for part in parts[1:]:
        one = parts[0].openings[0]
        other = part.openings[0]
        if abs(other.sample_rate / one.sample_rate - 1) > 1e-4 or parts[0].n != part.n:
            rates = (rate_text(each.sample_rate, each.time_unit) for each in (one, other))
            raise InputError(
                f"the epochs have different rates: {parts[0].name} has {next(rates)}, and "
                f"{part.name} has {next(rates)}. Resample them to one"
            )
