"""The remainder of shared wavelets."""

import numpy as np
from numpy.testing import assert_allclose

from conftest import likelihood_of
from semipsd.components.transients.remainder import Remainder
from semipsd_workflow.studies.direct import complex_normal, proper_transients
from semipsd_workflow.studies.ranks import N, term_of
from semipsd_workflow.studies.sky import PLACES


def test_it_is_a_sum_of_wavelets_that_lacks_the_first(rng):
    term = term_of(3 * complex_normal(rng, N // 2), rng)
    wavelets = proper_transients(N)
    wavelets.grid = term.spectrum
    first = wavelets.sum_of(PLACES[:1], np.ones(1, complex)).steady
    for without, is_orthogonal in ((1, True), (0, False)):
        remainder = Remainder(PLACES, wavelets, without)
        remainder.update(likelihood_of([np.ones(N // 2)], term), rng)
        places, amplitudes, steady, _ = remainder.present
        assert_allclose(wavelets.sum_of(places, amplitudes).steady, steady, atol=1e-9)
        assert (abs(np.vdot(first, steady)) < 1e-9) == is_orthogonal
