"""Quick, seeded versions of `snakemake validation`. Each has a control that must fail."""

import numpy as np
import pandas as pd
import pytest

import naive
from semipsd.core.seeds import stream
from semipsd.core.series import Series
from semipsd.core.settings import Schedule, Settings
from semipsd.core.spectra import Spectrum
from semipsd.likelihood.likelihood import Likelihood, Term
from semipsd.mcmc.driver import Sampler
from semipsd.noise.bernstein import kernel, moves
from semipsd_workflow.simulate.noise import ar_noise
from semipsd_workflow.studies import (
    blocking,
    calibration,
    components,
    corpus,
    functions,
    pooling,
    prior,
    reference,
    sky,
    surfaces,
)
from semipsd_workflow.studies.common import check_table, estimate
from semipsd_workflow.studies.direct import draw_prior, proper_model
from semipsd_workflow.studies.ranks import rows_of


def assert_holds(study, rows):
    """The control is a check like the others, whose range is the failing one."""
    table = check_table(study, pd.DataFrame(rows))
    assert table["quantity"].str.contains("control").any()
    assert table["ok"].all(), table.to_string()


def test_without_a_likelihood_the_chain_returns_the_prior():
    assert_holds(prior, prior.trial(0, seed=1, draws=800))


@pytest.mark.slow
@pytest.mark.parametrize("jacobian", [True, False])
def test_a_dropped_jacobian_shows(monkeypatch, jacobian):
    """Run as plain Python, where a move can be swapped for a broken one."""
    monkeypatch.setattr(kernel, "advance", getattr(kernel.advance, "py_func", kernel.advance))
    if not jacobian:
        redraw = moves.redraw
        monkeypatch.setattr(
            moves, "redraw", lambda state, rng: redraw(state, rng)._replace(hastings=1.0)
        )
    model, blank = (
        proper_model("bernstein", 32),
        Spectrum(np.ones(15, complex), 1, 32, 1.0, independence=0.0),
    )
    with np.errstate(all="ignore"):
        draws = (
            Sampler(Likelihood([Term.of(blank)]), [model])
            .run(Schedule(700, 200, 10, 1, seed=1))
            .noise[0]
        )

    def depth(draws):
        """Of the middle weight, below their sum. The Jacobian is what spreads them over decades."""
        weights = draws["weights"]
        return np.log(weights.sum(axis=1) / np.median(weights, axis=1)).mean()

    assert (abs(depth(draws) - depth(draw_prior(model, stream(1), 1000))) < 2) == jacobian


@pytest.mark.slow
def test_ranks_are_uniform():
    rows = [{"trial": i, **row} for i in range(64) for row in calibration.trial(i, seed=i)]
    case = "control: more wavelets"  # the mildest, so it needs more trials to fail as clearly
    rows += [
        {"trial": i, "case": case, "statistic": statistic, "rank": rank}
        for i in range(64, 128)
        for statistic, rank in calibration.wavelet_ranks(
            i, **calibration.WAVELET_CASES[case]
        ).items()
    ]
    assert_holds(calibration, rows)


@pytest.mark.slow
def test_ranks_are_uniform_with_an_envelope_and_tones():
    """The case that has them all stands for the others. The controls are quick, and get more."""
    trials = {"envelope, tones, trend and gaps": 24, "control: tones that wander": 24}
    rows = [
        {"trial": i, **row}
        for case, count in (trials | {"control: a level that is late": 64}).items()
        for i in range(count)
        for row in rows_of({case: components.ranks(i, **components.CASES[case])})
    ]
    assert_holds(components, rows)


@pytest.mark.slow
def test_ranks_are_uniform_for_wavelets_beside_an_envelope():
    rows = [
        {"trial": i, **row}
        for case, truth in components.WAVELET_CASES.items()
        for i in range(24)
        for row in rows_of({case: components.wavelet_ranks(i, thin=300, **truth)})
    ]
    assert_holds(components, rows)


@pytest.mark.slow
def test_ranks_are_uniform_for_shared_wavelets_and_the_sky():
    assert_holds(sky, [{"trial": i, **row} for i in range(32) for row in sky.trial(i, i)])


@pytest.mark.slow
def test_ranks_are_uniform_with_epochs():
    assert_holds(pooling, [{"trial": i, **row} for i in range(64) for row in pooling.trial(i, i)])


@pytest.mark.slow
def test_a_surface_has_uniform_ranks_and_its_prior():
    """The controls are clear, and need fewer trials."""
    rows = [
        {"trial": i, **row}
        for case, options in surfaces.CASES.items()
        for i in range(16 if "third" in case else 64 if "control" in case else 40)
        for row in rows_of({case: surfaces.ranks(i, *options)})
    ]
    assert_holds(surfaces, rows)


def test_the_corpus_study_scores_each_series(tmp_path):
    x = ar_noise([0.7], 600, stream(1))[0]
    np.savetxt(tmp_path / "steady.txt", x)
    np.savetxt(tmp_path / "louder.txt.gz", x * np.repeat([1, np.e], 300))
    found = pd.DataFrame(corpus.trial(0, 1, tmp_path)).set_index("series")
    assert found["converged"].all()
    for method in ("semipsd", "Welch", "Burg"):  # the second's log ratio is 2
        assert found[method].tolist() == pytest.approx([4, 0], abs=0.9)


@pytest.mark.slow
def test_blocks_do_not_change_the_posterior():
    assert_holds(blocking, blocking.trial(0, seed=1))


@pytest.mark.slow
def test_agrees_with_r(data):
    assert_holds(reference, reference.trial(0, seed=1, folder=data / "series"))


@pytest.mark.slow
def test_agrees_with_the_papers_own_sampler():
    x = ar_noise([0.7], 96, stream(1))[0]
    theirs = np.array(list(naive.paper_chain(x, 4000, stream(1), thin=2)))[300:]

    def gap(**options):
        fit = estimate(Series(x, 1.0), Settings("bernstein", 30_000, chains=1, seed=1, **options))
        return np.mean(
            np.abs(np.log(fit.psd_draws()[0]).mean(axis=0) - theirs.mean(axis=0))
            / theirs.std(axis=0)
        )

    assert gap() < 0.15 < gap(k_max=2)


@pytest.mark.slow
def test_ranks_are_uniform_for_a_functions_parameters():
    rows = [{"trial": i, **row} for i in range(32) for row in functions.trial(i, i)]
    assert_holds(functions, rows)
