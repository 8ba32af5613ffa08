"""A smooth surface over coordinates, as a sum of bumps of several sizes."""

import math
import warnings

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from training.predictors.columns import floats

_BUMPS = (10, 40, 160)
_PLACES_FOR_A_BUMP, _MOST_CLUSTERED = 3, 20_000
# A bump reaches this many times as far as the third nearest of its own size.
_REACH = 1.8


class Bumps(nn.Module):
    """A module from (risk, 2) coordinates, east then north, to (risk, bump).

    The bumps lie where the places do, so they are finer in towns. Each is (1 - d²)² within a
    distance d of 1, which needs no exponential.
    """

    def __init__(self, places: FloatArray) -> None:
        super().__init__()
        origin, unit = places.mean(axis=0), np.ones(2)
        if (np.abs(places) <= [180, 90]).all():
            unit[0] = math.cos(math.radians(origin[1]))  # A degree of longitude is shorter.
        unit /= math.sqrt(((places - origin) * unit).var(axis=0).sum())
        points = np.unique((places - origin) * unit, axis=0)
        sets = [_centres(points, n) for n in _BUMPS if n * _PLACES_FOR_A_BUMP <= len(points)]
        centres = np.vstack(sets)
        reach = _REACH * np.concatenate([np.sort(cdist(x, x))[:, 3] for x in sets])
        self.sizes = [len(each) for each in sets]
        self.origin, self.unit = floats(origin), floats(unit)
        self.linear = floats(2 * centres.T / reach**2)
        self.quadratic = floats(np.tile(-1 / reach**2, (2, 1)))
        self.constant = floats(1 - np.square(centres).sum(axis=1) / reach**2)

    @staticmethod
    def suit(places: FloatArray) -> bool:
        return len(np.unique(places, axis=0)) >= _BUMPS[0] * _PLACES_FOR_A_BUMP

    def forward(self, coordinates: Tensor) -> Tensor:
        at = (coordinates - self.origin) * self.unit
        heights = ((at * at) @ self.quadratic + (at @ self.linear + self.constant)).clamp(min=0)
        return heights * heights


def _centres(points: FloatArray, count: int) -> FloatArray:
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(action="ignore"):  # An empty cluster keeps its last centre.
        some = rng.permutation(points)[:_MOST_CLUSTERED]
        return np.unique(kmeans2(some, some[:count], minit="matrix")[0], axis=0)
