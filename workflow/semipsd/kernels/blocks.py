"""A periodogram reduced to two nodes per block of bins.

The nodes lie one standard deviation either side of a block's centre, and each bin's power is
shared between them linearly. That is two-point Gaussian quadrature: exact for a cubic trend
across the block, and exact altogether for blocks of one or two bins.
"""

from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.kernels.jit import helper

MOST_TILT = 0.45  # of a block's power. A negative share would reward a PSD of zero at that node


class Blocks(NamedTuple):
    edges: Array  # block b holds the bins from edges[b] up to edges[b + 1]
    node: Array  # each node's place, as a fractional bin index
    counts: Array  # Σ K over the bins that each node stands for
    power: Array  # Σ K I over them, which `gather` fills


def make_blocks(edges: Array, counts: Array, multiple: int = 1) -> Blocks:
    """Nodes are padded with empty ones to a `multiple`, which spares loops a scalar remainder."""
    edges = np.unique(np.round(edges).astype(np.int64))
    width = np.diff(edges)
    centre = edges[:-1] + (width - 1) / 2
    spread = np.sqrt((width**2 - 1) / 12)
    node = np.column_stack([centre - spread, centre + spread]).ravel()
    padding = (0, -node.size % multiple)
    total = np.add.reduceat(counts, edges[:-1])
    # Uneven counts are shared as `gather` shares the power.
    offsets = np.arange(counts.size) - centre.repeat(width)
    uneven = counts - counts[0]
    tilt = np.add.reduceat(uneven * offsets, edges[:-1]) / np.maximum(2 * spread, 1)
    tilt = np.where(width > 2, tilt.clip(-MOST_TILT * total, MOST_TILT * total), tilt)
    shares = np.pad(np.column_stack([total / 2 - tilt, total / 2 + tilt]).ravel(), padding)
    return Blocks(edges, np.pad(node, padding, "edge"), shares, np.zeros(shares.size))


@helper
def gather(blocks: Blocks, periodogram: Array, counts: Array, first: int, stop: int) -> None:
    """Fill the blocks from `first` up to `stop`. The nodes at x̄ ± s get these shares:

    Σ K I (1 ± (x − x̄) / s) / 2
    """
    for b in range(first, stop):
        bins = slice(blocks.edges[b], blocks.edges[b + 1])
        inside = periodogram[bins]
        count = counts[bins]
        centre = (inside.size - 1) / 2
        total = moment = 0.0
        for i in range(inside.size):
            total += count[i] * inside[i]
            moment += count[i] * inside[i] * (i - centre)
        gap = blocks.node[2 * b + 1] - blocks.node[2 * b]
        most = MOST_TILT * total
        tilt = min(max(moment / gap, -most), most) if inside.size > 2 else moment
        blocks.power[2 * b] = total / 2 - tilt
        blocks.power[2 * b + 1] = total / 2 + tilt
