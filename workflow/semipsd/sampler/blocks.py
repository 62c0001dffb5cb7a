"""A periodogram reduced to two nodes per block of bins.

The nodes lie one standard deviation either side of a block's centre, and each bin's power is
shared between them linearly. That is two-point Gaussian quadrature: exact for a cubic trend
across the block, and exact altogether for blocks of one or two bins.
"""

from typing import NamedTuple

import numpy as np

from semipsd.core.arrays import Array
from semipsd.sampler.jit import helper


class Blocks(NamedTuple):
    edges: Array  # block b holds the bins from edges[b] up to edges[b + 1]
    node: Array  # each node's place, as a fractional bin index
    bins: Array  # how many bins each node stands for
    power: Array  # their power, filled by `gather`


def make_blocks(edges: Array, multiple: int = 1) -> Blocks:
    """Nodes are padded with empty ones to a `multiple`, which spares loops a scalar remainder."""
    edges = np.unique(np.round(edges).astype(np.int64))
    width = np.diff(edges)
    centre, spread = edges[:-1] + (width - 1) / 2, np.sqrt((width**2 - 1) / 12)
    node = np.column_stack([centre - spread, centre + spread]).ravel()
    padding = (0, -node.size % multiple)
    node, count = np.pad(node, padding, "edge"), np.pad(np.repeat(width / 2, 2), padding)
    return Blocks(edges, node, count, np.zeros(node.size))


@helper
def gather(blocks: Blocks, power: Array, first: int, stop: int) -> None:
    """Fill the blocks from `first` up to `stop`."""
    for b in range(first, stop):
        inside = power[blocks.edges[b] : blocks.edges[b + 1]]
        centre = (inside.size - 1) / 2
        total = moment = 0.0
        for i in range(inside.size):
            total += inside[i]
            moment += inside[i] * (i - centre)
        gap = blocks.node[2 * b + 1] - blocks.node[2 * b]
        # Neither node may get a negative share: it would reward a PSD of zero there.
        tilt = min(max(moment / gap, -0.45 * total), 0.45 * total) if inside.size > 2 else moment
        blocks.power[2 * b] = total / 2 - tilt
        blocks.power[2 * b + 1] = total / 2 + tilt
