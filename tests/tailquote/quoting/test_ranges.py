from math import inf

import numpy as np
import pytest

from tailquote.quoting.ranges import range_ends

ONE_TO_19 = list(range(1, 20))


@pytest.mark.parametrize(
    ("method", "served", "samples", "ends"),
    [
        ("bootstrap", 10, ONE_TO_19, [1, 19]),
        ("bootstrap", 10, range(1, 40), [2, 38]),
        ("bootstrap", 50, ONE_TO_19, [1, 50]),
        ("bootstrap", 10, [*range(1, 19), inf], [1, inf]),
        ("posterior", 20, ONE_TO_19, [1, 38]),
        ("posterior", 5, ONE_TO_19, [0.5, 19]),
        ("posterior", 0, [0] * 19, [0, 0]),
        ("posterior", 3, [0] * 19, [0, 3]),
        ("posterior", 3, [0] * 18 + [7], [0, 300]),
        ("posterior", 0, [*range(1, 19), inf], [0, inf]),
        ("posterior", inf, ONE_TO_19, [1, inf]),
        ("posterior", 10, [2] + [inf] * 18, [2, inf]),
        ("posterior", inf, [inf] * 19, [inf, inf]),
    ],
)
def test_a_range_leaves_a_twentieth_to_each_side_and_holds_the_figure(
    method, served, samples, ends
):
    found = range_ends(np.array(served, float), np.array(samples, float), method)
    assert found.tolist() == pytest.approx(ends)


def test_rescaling_never_takes_a_range_past_the_limit():
    assert range_ends(np.array(20.0), np.arange(1.0, 20), "posterior", most=25)[1] == 25
