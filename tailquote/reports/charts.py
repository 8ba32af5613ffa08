"""The report's charts, as coordinates for the template to draw."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from model_registry.diagnostics import Calibration, Curve, TailEstimate, TailFigures
from tailquote.reports.axes import Axis

LEFT, RIGHT, TOP, BOTTOM = 58, 450, 10, 250


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    x: Axis
    y: Axis
    line: Sequence[tuple[float, float]]
    """What the model says."""
    dots: Sequence[tuple[float, float]] = ()
    """What was observed."""
    bars: Sequence[tuple[float, float, float]] = ()
    """What was observed, as left, right and height."""
    ranges: Sequence[tuple[float, float, float]] = ()
    """The ranges around what was observed, as position, low and high."""

    def across(self, value: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * self.x.place(value), 1)

    def up(self, value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * self.y.place(value), 1)

    def placed(self, points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
        return [(self.across(x), self.up(y)) for x, y in points if self.y.low <= y <= self.y.high]

    def outline(self) -> list[tuple[float, float]]:
        """The outline of the band that the ranges make, cut to the frame."""
        lows = [(x, max(low, self.y.low)) for x, low, _ in self.ranges]
        highs = [(x, min(high, self.y.high)) for x, _, high in self.ranges]
        return self.placed(lows + highs[::-1])


def fit_charts(survival: Curve) -> list[Chart]:
    amounts = Axis.around("Claim", survival.points, log=True)
    observed, fitted = (
        [max(a - b, 0) for a, b in pairwise(each)] for each in (survival.observed, survival.fitted)
    )
    bins = list(pairwise(survival.points))
    least = min((chance for chance in survival.observed if chance > 0), default=1.0)
    return [
        Chart(
            "Density",
            "The share of claims in each bin of a log scale. A sharp peak is a fixed amount.",
            amounts,
            Axis.around("Share of claims", [0, *observed, *fitted]),
            [
                (math.sqrt(low * high), share)
                for (low, high), share in zip(bins, fitted, strict=True)
            ],
            bars=[(*edges, share) for edges, share in zip(bins, observed, strict=True)],
        ),
        Chart(
            "Tail",
            "A power tail is straight here. A line below the dots underprices layers.",
            amounts,
            Axis("Chance of a larger claim", least / 10, 1.1, log=True),
            _pairs(survival.points, survival.fitted),
            _pairs(survival.points, survival.observed),
        ),
    ]


def tail_charts(tail: TailFigures) -> list[Chart]:
    """The charts of the tail for which there are claims enough."""
    charts = [
        _by_threshold(
            "Mean excess",
            "A Pareto tail rises in a straight line. Claims are limited to the largest seen.",
            "Mean excess over the threshold",
            {each.threshold: each.mean_excess for each in tail.plotted},
            log=False,
        ),
        _by_threshold(
            "Hill plot",
            "Level where the tail is Pareto. A line above the band is too thin a tail.",
            "Pareto alpha",
            {each.threshold: each.alpha for each in tail.plotted},
        ),
        _by_threshold(
            "Threshold stability",
            "Level above a threshold from which a generalised Pareto fits. Higher is heavier.",
            "Generalised Pareto shape",
            {each.threshold: each.shape for each in tail.plotted},
        ),
    ]
    return [chart for chart in charts if chart]


def _by_threshold(
    title: str,
    caption: str,
    measure: str,
    estimates: Mapping[float, TailEstimate | None],
    *,
    log: bool = True,
) -> Chart | None:
    known = {at: each for at, each in estimates.items() if each}
    if len(known) < 2:
        return None
    dots = [(at, each.observed) for at, each in known.items()]
    line = [(at, each.fitted) for at, each in known.items() if each.fitted is not None]
    ranges = [
        (at, each.low, each.high)
        for at, each in known.items()
        if each.low is not None and each.high is not None
    ]
    heights = [0, *(y for _, y in dots), *(y for _, *ends in ranges for y in ends)]
    # A model that is far out would flatten the claims' own figures.
    heights += [min(y, 3 * max(heights)) for _, y in line]
    across, up = Axis.around("Threshold", known, log=log), Axis.around(measure, heights)
    return Chart(title, caption, across, up, line, dots, ranges=ranges)


def calibration_charts(found: Calibration) -> list[Chart]:
    count, qq = len(found.pit), found.qq
    charts = [
        Chart(
            "PIT",
            "Where each claim fell in its distribution. A U is too narrow, and a hump too wide.",
            Axis("F(claim)", 0, 1),
            Axis.around("Share of claims", [0, *found.pit]),
            [(0, 1 / count), (1, 1 / count)],
            bars=[(k / count, (k + 1) / count, share) for k, share in enumerate(found.pit)],
        ),
        Chart(
            "QQ",
            "The same on a normal scale. Dots above the line's right end mean too thin a tail.",
            Axis.around("Expected normal score", qq.points),
            Axis.around("Observed", [*qq.points, *qq.observed]),
            _pairs(qq.points, qq.fitted),
            _pairs(qq.points, qq.observed),
        ),
    ]
    if (lift := found.lift) and (lorenz := found.lorenz):
        charts += [
            Chart(
                "Lift",
                "The book in order of prediction. The bars should rise as the line does.",
                Axis("Tenth of the book", 0.4, len(lift.points) + 0.6),
                Axis.around("Mean", [0, *lift.observed, *lift.fitted]),
                _pairs(lift.points, lift.fitted),
                bars=[
                    (at - 0.4, at + 0.4, mean) for at, mean in _pairs(lift.points, lift.observed)
                ],
            ),
            Chart(
                f"Lorenz curve: Gini {_gini(lorenz):.3f}",
                "The further it sags below a straight line, the better the model orders risks.",
                Axis("Share of the book, cheapest first", 0, 1),
                Axis("Share of the total", 0, 1),
                _pairs(lorenz.points, lorenz.fitted),
                _pairs(lorenz.points, lorenz.observed),
            ),
        ]
    return charts


def _pairs(xs: Sequence[float], ys: Sequence[float]) -> list[tuple[float, float]]:
    return list(zip(xs, ys, strict=True))


def _gini(lorenz: Curve) -> float:
    steps = pairwise(_pairs(lorenz.points, lorenz.observed))
    return 1 - sum((x1 - x0) * (y0 + y1) for (x0, y0), (x1, y1) in steps)
