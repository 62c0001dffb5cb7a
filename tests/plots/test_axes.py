"""Long curves at the resolution of a page."""

from semipsd.plots.axes import MOST_POINTS, extremes


def test_a_thinned_curve_keeps_every_narrow_line_and_notch(rng):
    values = rng.random(100_000)
    values[[7, 40_000, 99_999]], values[70_000] = 9, -9
    shown = extremes(values)
    assert {7, 40_000, 70_000, 99_999} <= {*shown.tolist()}
    assert shown.size <= MOST_POINTS
