import numpy as np

from semipsd.select.pooled.misfits import Misfits
from semipsd.select.pooled.outline import find_outline


def test_a_line_is_freed_and_a_bump_gets_knots(rng):
    bins, counts = np.arange(1, 4001), 400.0
    noise, misfits = (
        rng.gamma(counts, 1 / counts, bins.size),
        Misfits(np.full(bins.size, counts), 1),
    )
    plain = find_outline(noise, misfits, bins)
    assert plain.free.sum() < 8
    assert not plain.added.any()

    bump = 1 + np.exp(-(((bins - 3000) / 12) ** 2))
    found = find_outline(noise * bump * (1 + (bins == 1000)), misfits, bins)
    assert found.free[999]
    assert found.added[3100] - found.added[2900] > 3
    assert np.abs(found.continuum / bump - 1)[100:][~found.free[100:]].max() < 0.15
