"""From records to epochs of one length. None spans a gap, or two records."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from semipsd.core.arrays import Array
from semipsd.core.errors import InputError
from semipsd.core.series import Series
from semipsd.core.stored import stored
from semipsd.select.pooled.epochs import known_runs

# Of a batch, which is reduced at once.
BATCH_SAMPLES = 2**22
FEWEST_EPOCHS = 16

Block = Sequence[Series]  # a part of a record, with a series for each channel


@stored("batch")
@dataclass(frozen=True)
class Batch:
    """Epochs, in order."""

    values: Array  # (epoch, channel, sample)
    records: list[str]  # the name of each one's
    starts: Array  # in the record's own time

    def __len__(self) -> int:
        return len(self.values)

    def is_apart(self, rate: float) -> bool:
        """Return whether the cutting made no two of them overlap."""
        names = np.array(self.records)
        steps = np.diff(self.starts)[names[1:] == names[:-1]] * rate
        return bool(np.all(np.abs(steps) > self.values.shape[2] - 0.5))

    def __getitem__(self, which: slice) -> "Batch":
        return Batch(self.values[which], self.records[which], self.starts[which])


def joined(batches: Sequence[Batch]) -> Batch:
    return Batch(
        np.concatenate([each.values for each in batches]),
        [name for each in batches for name in each.records],
        np.concatenate([each.starts for each in batches]),
    )


def cut(name: str, blocks: Iterable[Block], n: int, hop: int) -> Iterator[Batch]:
    """Yield an epoch every `hop` samples of each run, wherever the blocks may end."""
    # The samples that the last block left, and those before them.
    left = None
    done = 0
    start = 0.0
    for block in blocks:
        start = block[0].start if left is None else start
        values = np.array(block) if left is None else np.hstack([left, np.array(block)])
        if np.isinf(values).any():
            raise InputError(
                f"{name or 'it'} has infinities: to treat them as missing, give --missing inf"
            )
        following = values.shape[1]
        for low, high in known_runs(values):
            firsts = np.arange(low, high - n + 1, hop)
            if firsts.size:
                epochs = sliding_window_view(values[:, low:high], n, axis=1)[:, ::hop]
                times = start + (done + firsts) / block[0].sample_rate
                yield Batch(epochs.swapaxes(0, 1), [name] * firsts.size, times)
            following = low + hop * firsts.size if high == values.shape[1] else values.shape[1]
        left = values[:, following:]
        done = done + following


def evenly(batches: Iterable[Batch]) -> Iterator[Batch]:
    """Yield the same epochs in batches of a good size. The last has up to half as many more."""
    waiting = list[Batch]()
    count = 0
    for batch in batches:
        size = max(BATCH_SAMPLES // batch.values[0].size, FEWEST_EPOCHS)
        for first in range(0, len(batch), size):
            waiting.append(batch[first : first + size])
            count = count + len(waiting[-1])
            if count >= 1.5 * size:
                whole = joined(waiting)
                waiting = [whole[size:]]
                count = count - size
                yield whole[:size]
    if waiting:
        yield joined(waiting)
