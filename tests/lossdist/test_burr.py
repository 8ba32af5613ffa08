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


@pytest.mark.parametrize(("sigma", "index"), [(0.7, 0.5), (0.2, 0.93), (1.4, 0.001)])
@pytest.mark.parametrize("levels", [(0.3, 0.3001), (0.2, 0.9), (0.99, 0.9999), (1e-6, 1 - 1e-9)])
def test_a_burrs_layer_matches_arbitrary_precision(sigma, index, levels):
    claims = SplineFlow(0).distribution(np.array([[8.0, sigma, index]]))
    lower, upper = claims.quantile(levels)[0]

    def survival(y):
        return (1 + index / sigma * (y / mpmath.exp(8)) ** (1 / sigma)) ** (-sigma / index)

    with mpmath.workdps(25):
        steps = np.geomspace(lower, upper, 9).tolist()
        first = mpmath.quad(survival, steps)
        second = mpmath.quad(lambda y: 2 * (y - lower) * survival(y), steps)
        std_dev = mpmath.sqrt(second - first**2)
    cost = claims.layers(lower, upper - lower)
    assert cost.expected_loss.item() == pytest.approx(float(first), 1e-10, 0)
    assert cost.std_dev.item() == pytest.approx(float(std_dev), 1e-9, 0)
