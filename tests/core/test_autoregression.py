import numpy as np
from numpy.testing import assert_allclose
from scipy.signal import lfilter

from semipsd.core.autoregression import Autoregressions, lagged


def test_every_order_is_its_own_least_squares_fit(rng):
    x = lfilter([1], [1, -1.1, 0.6], rng.standard_normal(2000))
    table = lagged(x, np.arange(5, x.size), 5)
    assert table[0].tolist() == [*x[4::-1], x[5]]
    for unit in (1e-20, 1, 1e20):
        fits = Autoregressions(unit * table)
        for order in range(1, 6):
            expected, (error,), *_ = np.linalg.lstsq(table[:, :order], table[:, -1])
            assert_allclose(fits.coefficients(order), expected)
            assert_allclose(fits.errors[order], error * unit**2)
        assert fits.best_order(len(table), penalty=np.log(len(table))) == 2
