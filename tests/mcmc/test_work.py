"""A fit ends by itself, and says how it stands."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

import semipsd
from semipsd.core.aliases import unseen_lag
from semipsd.core.seeds import stream
from semipsd.core.settings import Schedule
from semipsd.mcmc import model, progress, work
from semipsd.posterior import convergence
from semipsd.select.dither import dither

ROWS = np.arange(256)
X = lfilter([1], [1, -0.5], stream(1).standard_normal(ROWS.size))


def test_a_fit_that_cannot_converge_stops_at_its_limit_and_repeats(monkeypatch, capsys):
    monkeypatch.setattr(model, "AIM_ESS", 1e6)
    monkeypatch.setattr(work, "MOST_USUALS", 1)
    monkeypatch.setattr(progress, "SHORTEST_WAIT", 0.01)
    whole, again = (semipsd.estimate_psd(X, seed=1, threads=threads) for threads in (1, 2))
    assert np.array_equal(whole.psd_draws(), again.psd_draws())
    said = r"R-hat 1\.\d\d and ESS \d+ at the last check, at \d\d?% of the limit"
    assert re.search(said, capsys.readouterr().err)
    monkeypatch.setattr(convergence.shortfall, "__defaults__", (1e3, 1.05))
    with pytest.warns(semipsd.FitWarning, match="near frequency .* as long as it may by itself"):
        gappy = semipsd.estimate_psd(np.where(stream(2).random(X.size) < 0.4, np.nan, X), seed=1)
    # Its iterations cost more, so it gets fewer.
    assert 6400 <= gappy.summary()["iterations"] < whole.summary()["iterations"] < 50_000


def test_a_longer_run_keeps_its_draws_unless_they_are_far_from_enough():
    first = Schedule(6400, 2400, 10, 2, 1, automatic=True)
    second = convergence.longer(first, 2, 10**6)
    third = convergence.longer(second, 2, 10**6)
    assert [(each.burn_in, each.thin, each.kept) for each in (second, third)] == [
        (2400, 10, 800),
        (2400, 20, 800),
    ]
    assert convergence.longer(first, 20, 10**6).burn_in == first.iterations
    assert convergence.longer(first, 20, 9000).iterations == 9000
    assert convergence.longer(first, 20, 6500) is None


def test_thinning_keeps_every_other_draw_and_the_last(monkeypatch):
    def draws(*steps):
        plans = (
            Schedule(2400 + kept * thin, 2400, thin, 1, 1, automatic=True) for kept, thin in steps
        )
        monkeypatch.setattr(model, "AIM_ESS", 1e6)
        monkeypatch.setattr(model, "longer", lambda *_: next(plans, None))
        return semipsd.estimate_psd(X, seed=1, chains=1).psd_draws()[0]

    assert np.array_equal(draws((501, 10), (300, 20))[:250], draws((501, 10))[2::2])


@pytest.mark.parametrize(
    ("is_known", "lag"),
    [
        (ROWS % 2 == 0, 1),
        (ROWS % 4 < 2, 2),
        (ROWS % 3 > 0, None),
        (ROWS % 40 < 20, None),
        (stream(3).random(ROWS.size) < 0.5, None),
    ],
)
def test_patterns_of_gaps_that_hide_a_lag(is_known, lag):
    assert unseen_lag(is_known) == lag


def test_aliased_frequencies_are_named_and_the_fit_is_not_run_on():
    with pytest.warns(semipsd.FitWarning) as warned:
        fit = semipsd.estimate_psd(np.where(ROWS % 2, np.nan, X)[:129], 10, seed=1)
    assert any("f from that at 5 − f" in str(each.message) for each in warned)
    assert fit.summary()["iterations"] == 6400


def test_only_a_series_that_repeats_exactly_is_dithered():
    drive = np.tile(stream(4).choice([-1.0, 1.0], 255), 8)[:-9]
    assert dither(drive) == pytest.approx(0.03 * drive.std())
    assert dither(drive + 0.01 * stream(5).standard_normal(drive.size)) == 0
    assert dither(np.r_[np.zeros(900), X, np.zeros(900)]) == 0
