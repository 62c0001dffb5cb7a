"""The test of normality, against SciPy's."""

import pytest
from scipy import stats

from semipsd.core.seeds import stream
from semipsd.results.goodness import normality_p


@pytest.mark.parametrize("n", [14, 100, 5000])
@pytest.mark.parametrize("departure", [0, 1, 2, -3, 6])
def test_it_agrees_with_the_exact_two_sided_test(n, departure):
    x = stream(1, "normality", n).standard_normal(n) + departure / n**0.5
    exact = stats.kstest(x, "norm", method="exact").pvalue
    assert normality_p(x) == pytest.approx(exact, rel=0.01, abs=0)
