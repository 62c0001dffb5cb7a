"""Which peaks are tones."""

import numpy as np
from numpy.testing import assert_allclose

from semipsd.components.tones.sinusoids import Sinusoids, centred_times
from semipsd.core.series import Series
from semipsd.core.settings import Settings
from semipsd.select.condition import condition
from semipsd.select.draft import Draft
from semipsd.select.peaks.tones import find_tones
from semipsd_workflow.simulate.noise import ar_noise

N = 2000
TIME = centred_times(N)


def found(x):
    return find_tones(x, 0, (0, 0.5))


def test_close_tones_and_a_faint_one_are_found_through_gaps(rng):
    frequencies, amplitudes = np.array([0.1, 0.1 + 3 / N, 0.3]), np.array([100, 40j, 0.6])
    x = Sinusoids(frequencies, N).sum(amplitudes) + rng.standard_normal(N)
    x[700:800] = np.nan
    assert_allclose(found(x)[0], frequencies, atol=0.1 / N)
    assert_allclose(found(x)[1], amplitudes, atol=0.15)


def test_noise_and_lines_that_wander_have_none(rng):
    resonant = [2 * 0.99 * np.cos(1), -(0.99**2)]
    for make in (
        lambda: rng.standard_normal(N).cumsum(),
        lambda: ar_noise(resonant, N, rng)[0],
        lambda: 5 * np.sin(TIME + 0.1 * rng.standard_normal(N).cumsum()) + rng.standard_normal(N),
    ):
        assert np.mean([found(make())[0].size > 0 for _ in range(20)]) <= 0.1


def test_a_peak_that_is_a_bin_wide_or_has_no_width_gets_one_verdict(rng):
    """Between those widths, a peak may be a tone with a resonance for its flanks."""

    def verdict(peak):
        x = 10 * peak / peak.std() + rng.standard_normal(N)
        draft = Draft(condition(Series(x, 1.0), Settings()), Settings())
        draft.pilot()
        resonances = draft.model().noises[0].resonances
        return draft.segments[0].tones.frequency.size, len(resonances)

    radius = np.exp(-2 * np.pi / N)
    for _ in range(3):
        assert verdict(np.cos(TIME + rng.uniform(0, 6))) == (1, 0)
        assert verdict(ar_noise([2 * radius * np.cos(1), -(radius**2)], N, rng)[0]) == (0, 1)
