import mpmath
import numpy as np
import pytest

from lossdist.families.flow import SplineFlow


@pytest.mark.parametrize(("sigma", "index"), [(0.7, 0.5), (0.2, 0.93), (2.0, 0.05), (1.4, 0.001)])
def test_a_burrs_survival_and_stop_loss_match_arbitrary_precision(sigma, index):
    claims = SplineFlow(0).distribution(np.array([[8.0, sigma, index]]))

    def survival(log_y):
        return (1 + index / sigma * mpmath.exp((log_y - 8) / sigma)) ** (-mpmath.mpf(sigma) / index)

    for amount in claims.quantile([1e-9, 0.4, 0.999, 1 - 1e-12])[0]:
        with mpmath.workdps(25):
            start = mpmath.log(amount)
            steps = [start + step for step in (0, 0.1, 1, 3, 10, 30, 60, 200, 900)]
            stop_loss = mpmath.quad(lambda x: survival(x) * mpmath.exp(x), steps)
            assert claims.survival(amount).item() == pytest.approx(float(survival(start)), 1e-11, 0)
        assert claims.stop_loss(amount).item() == pytest.approx(float(stop_loss), 1e-9, 0)
