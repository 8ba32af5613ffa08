"""Random parameters for every family."""

import numpy as np

from lossdist.families.composite import Blend, ParetoTail, PointMasses, Truncated
from lossdist.families.curves import Bins, GeneralisedPareto, Mbbefd
from lossdist.families.flow import SplineFlow
from lossdist.families.histogram import Histogram
from lossdist.families.mixture import Mixture

CUTS = (50.0, 200.0, 700.0, 1500.0, 4000.0, 20000.0)
LOGNORMALS = Mixture("lognormal", 4)
FAMILIES = {
    "lognormals": LOGNORMALS,
    "gammas": Mixture("gamma", 3),
    "refined histogram": Histogram("gamma", CUTS, fixed_tails=True),
    "free histogram": Histogram("lognormal", CUTS, fixed_tails=False),
    "flow": SplineFlow(6),
    "bare flow": SplineFlow(0),
    "spliced": ParetoTail(LOGNORMALS),
    "point masses": PointMasses(LOGNORMALS, (0.0, 500.0, 1204.0, 5000.0)),
    "everything": Truncated(PointMasses(ParetoTail(Mixture("gamma", 2)), (100.0, 1204.0)), 300.0),
    "pareto": GeneralisedPareto(),
    "truncated pareto": Truncated(GeneralisedPareto(given_below=1e5), 300.0),
    "mbbefd": Mbbefd(),
    "bins": PointMasses(Bins((0.0, *CUTS)), (CUTS[-1],)),
    "blend": Blend(
        (PointMasses(SplineFlow(4), (1204.0,)), PointMasses(LOGNORMALS, (500.0, 1204.0))),
        (0.3, 0.7),
    ),
}


def draw(family, rng):
    """One row of parameters."""
    match family:
        case Mixture(component="lognormal", size=size):
            own = [shares(size, rng), rng.uniform(5, 10, size), rng.uniform(0.05, 1.8, size)]
        case Mixture(size=size):
            own = [shares(size, rng), rng.uniform(0.4, 9, size), rng.uniform(200, 4000, size)]
        case Histogram():
            own = [draw(Mixture(family.baseline, 1), rng)[1:], rng.normal(size=family.width - 2)]
        case SplineFlow(bins=bins):
            index = rng.choice([0, rng.uniform(0.05, 0.45)])
            own = [[rng.uniform(6, 9), rng.uniform(0.1, 1.5), index]]
            if bins:
                own += [np.r_[0, np.cumsum(shares(bins, rng))] * 7 - 3.5 for _ in range(2)]
                own.append(np.r_[1, np.exp(rng.normal(size=bins - 1)), 1])
        case ParetoTail():
            tail = [rng.uniform(2e3, 2e4), rng.uniform(1e3, 2e4), rng.uniform(0, 0.45)]
            own = [draw(family.body, rng), shares(2, rng), tail]
        case GeneralisedPareto():
            own = [[300, rng.uniform(1e3, 2e4), rng.uniform(0, 0.45)]]
        case Mbbefd():
            own = [[*np.exp([rng.uniform(-5, 5), rng.uniform(0.1, 9)]), rng.uniform(4e4, 1e6)]]
        case Bins():
            own = [shares(family.width, rng)]
        case PointMasses():
            own = [draw(family.body, rng), shares(len(family.amounts) + 1, rng)]
        case Truncated():
            own = [draw(family.body, rng)]
        case Blend():
            own = [draw(member, rng) for member in family.members]
    return np.concatenate(own)


def shares(count, rng):
    return rng.dirichlet(np.full(count, 2.0))
