"""A sample that stands for a large book, with nothing lost from its tail."""

from dataclasses import replace

import numpy as np

from training.data.claims import Claims


def thinned(claims: Claims, most: int) -> Claims:
    """At most `most` rows: the largest claims, and a weighted sample of the rest.

    The weights that come back count as numbers of claims.
    """
    weight = claims.weight * claims.effective_rows / claims.weight.sum()
    if len(claims) <= most:
        return replace(claims, weight=weight)
    # A fixed order, so that the seed of a fit does not move its prices.
    shuffled = np.random.default_rng(0).permutation(len(claims))
    largest = shuffled[np.argsort(-claims.amount[shuffled], kind="stable")[: most // 3]]
    rest = shuffled[~np.isin(shuffled, largest)]
    drawn = rest[: most - len(largest)]
    weight[drawn] *= len(rest) / len(drawn)
    return replace(claims, weight=weight).take(np.sort(np.concatenate([largest, drawn])))
