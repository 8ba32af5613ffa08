"""Charts of figures by band, over bars of the bands' exposure."""

from collections.abc import Sequence
from dataclasses import dataclass

from model_registry.effects import FactorEffect, Relativity
from tailquote.reports.axes import Axis
from tailquote.reports.charts import Chart

Mark = tuple[float, float | None, float | None]
"""A figure, and the ends of any range."""

_MOST_LABELS, _LONGEST_LABEL, _BARS = 26, 16, 0.3


@dataclass(frozen=True)
class Series:
    style: str
    marks: Sequence[Mark | None]


@dataclass(frozen=True)
class BandChart(Chart):
    labels: Sequence[tuple[int, str]] = ()
    series: Sequence[Series] = ()
    is_joined: bool = False

    def within(self, value: float) -> float:
        return self.up(min(max(value, self.y.low), self.y.high))

    def points(self, own: Series) -> list[tuple[float, float, float, float]]:
        """Where each mark is drawn: across, up, and the two ends of its range."""
        nudge = 0 if self.is_joined else 0.2 * (self.series.index(own) - (len(self.series) - 1) / 2)
        return [
            (self.across(at + nudge), *(self.within(x[0] if end is None else end) for end in x))  # type: ignore[misc]
            for at, x in enumerate(own.marks)
            if x
        ]


def band_chart(
    title: str,
    caption: str,
    measure: str,
    labels: Sequence[str],
    exposures: Sequence[float],
    series: Sequence[Series],
    *,
    is_joined: bool = False,
) -> BandChart:
    figures = [x[0] for own in series for x in own.marks if x]
    ends = [end for own in series for x in own.marks if x for end in x[1:] if end is not None]
    # One wild range would flatten all the figures.
    top = min(max([1.0, *figures, *ends]), 1.5 * max([1.0, *figures]))
    up, step = Axis(measure, 0, 1.04 * top), -(-len(labels) // _MOST_LABELS)
    heights = [_BARS * up.high * each / max(exposures) for each in exposures]
    short = [x if len(x) <= _LONGEST_LABEL else f"{x[: _LONGEST_LABEL - 1]}…" for x in labels]
    return BandChart(
        title,
        caption,
        Axis("", -0.6, len(labels) - 0.4),
        up,
        line=[(-0.6, 1), (len(labels) - 0.4, 1)],
        bars=[(at - 0.4, at + 0.4, height) for at, height in enumerate(heights)],
        labels=list(enumerate(short))[::step],
        series=series,
        is_joined=is_joined,
    )


def actual_to_expected(observed: float, fitted: float, error: float) -> Mark | None:
    """Their ratio, with two standard errors on each side."""
    if not fitted > 0:
        return None
    return observed / fitted, (observed - 2 * error) / fitted, (observed + 2 * error) / fitted


def effect_charts(effect: FactorEffect) -> list[BandChart]:
    def mark(own: Relativity | None) -> Mark | None:
        return (own.value, own.low, own.high) if own else None

    bands = effect.bands
    shared = [each.priced_at for each in bands], [each.exposure for each in bands]
    series = [Series("first", [mark(each.mean) for each in bands])]
    if any(each.layer for each in bands):
        series.append(Series("second", [mark(each.layer) for each in bands]))
    caption = "The mean in orange" + ", and the layer in purple" * (len(series) > 1)
    effects = band_chart(
        "Effect",
        f"{caption}, against {effect.base}.",
        "Relativity",
        *shared,
        series,
        is_joined=effect.is_ordered,
    )
    ratios = [actual_to_expected(x.observed, x.fitted, x.standard_error) for x in bands]
    caption = "On up to 100,000 training rows, with two standard errors."
    return [
        effects,
        band_chart("Actual over expected", caption, "A/E", *shared, [Series("seen", ratios)]),
    ]
