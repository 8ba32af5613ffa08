"""Compile the kernels, or load them from disk, before the first quote needs them."""

import numpy as np

from lossdist.distribution import Questions
from lossdist.families.mixture import Mixture
from lossdist.measures import layer_cost, mean


def warm_up() -> None:
    # Each entry kernel holds the code of every family, so one family reaches them all.
    claims = Mixture("lognormal", 1).distribution(np.ones((1, 3))).given(lower=1.0)
    mean(claims)
    layer_cost(claims, 1.0, 1.0)
    claims.summary(Questions())


if __name__ == "__main__":
    warm_up()
