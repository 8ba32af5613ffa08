"""What `compare` and `evaluate` find, and the tables that show it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from model_registry.diagnostics import LayerCheck
from model_registry.manifest import Balance, Finding
from tailquote.display import Block, Displayed, written
from tailquote.reports.axes import compact
from tailquote.reports.page import template
from tailquote.review.figures import Review
from tailquote.review.sheets import review_blocks, review_charts
from tailquote.tables.cells import balance_in_words, format_value
from tailquote.treaties.sheets import Cell, Sheet

if TYPE_CHECKING:  # They import PyTorch.
    from training.metrics.layers import LayerAccuracy
    from training.validation.cross_validation import Entry, PairedScore
    from training.validation.evaluate import Estimate

_HEADLINE = ("binned_log_score", "tail_log_score", "log_crps")
# As many as fit in 80 columns.
_MODELS_ACROSS = 3


@dataclass(frozen=True)
class Comparison(Displayed):
    rows: int
    folds: int
    ranked_by: str
    entries: tuple[Entry, ...]
    """The models, with the best first, and last any that could not be fitted."""
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...]
    partly_modelled: bool
    """Whether some claims' sizes are unknown, so that each model supplies part of the observed."""

    def blocks(self) -> list[Block]:
        ranked = [entry for entry in self.entries if entry.failure is None]
        notes = [f"Note: {note}" for note in self.notes]
        return [*notes, *self._scores(ranked), *(self._layers(ranked) if ranked[0].layers else ())]

    def cautions(self) -> list[str]:
        failed = [f"{x.model} could not be fitted. {x.failure}" for x in self.entries if x.failure]
        return [*(each.message for each in self.warnings), *failed]

    def _scores(self, ranked: list[Entry]) -> Iterator[Block]:
        found = [(entry, {score.name: score for score in entry.scores}) for entry in ranked]
        names = list(dict.fromkeys(name for _, scores in found for name in scores))
        first = [name for name in names if name in _HEADLINE] or [self.ranked_by]
        yield Sheet(
            f"{self.folds}-fold cross-validation on {self.rows:,} rows; lower is better",
            ["Model", *first],
            [[e.model, *(_with_gap(own[name]) for name in first)] for e, own in found],
            labels=1 + len(first),
        )
        yield "In brackets: the gap to the best, and its standard error. Under two errors is noise."
        rest = [name for name in names if name not in first]
        others: list[list[Cell]] = [
            [
                e.model,
                *(_short(own[name].value if name in own else None) for name in rest),
                f"{e.fit_seconds:.1f}",
            ]
            for e, own in found
        ]
        columns = [name.replace("_", " ") for name in (*rest, "seconds")]
        yield Sheet("Other scores", ["Model", *columns], others)

    def _layers(self, ranked: list[Entry]) -> Iterator[Block]:
        ratio = "actual over expected, out of fold" + ", part modelled" * self.partly_modelled
        yield from _accuracy(f"Limited means: {ratio}", {e.model: e.limited_means for e in ranked})
        yield from _accuracy(f"Layers: {ratio}", {e.model: e.layers for e in ranked})
        yield "Above 1, the model is too cheap. ± is a standard error, unreliable with few claims."
        if self.partly_modelled:
            yield (
                "A censored or banded claim counts at what each model expects of it, which pulls "
                "that model's ratios towards 1."
            )


@dataclass(frozen=True)
class Version:
    name: str
    version: int


@dataclass(frozen=True)
class VersionEvaluation(Displayed):
    model: Version
    rows: int
    scores: tuple[Estimate, ...]
    balance: Balance | None
    """Null for a pure premium on a file of policies, which shows no single claims."""
    layers: tuple[LayerCheck, ...]
    notes: tuple[str, ...]
    warnings: tuple[Finding, ...]
    file: str
    review: Review | None = None

    def blocks(self) -> list[Block]:
        blocks: list[Block] = [
            f"{self.model.name}@{self.model.version} on {self.rows:,} rows of {self.file}",
            *(f"Note: {note}" for note in self.notes),
        ]
        if self.balance:
            scores: list[list[Cell]] = [
                [x.name, x.value, x.standard_error, x.at_training] for x in self.scores
            ]
            columns = ["Score", "Value", "Standard error", "At training"]
            blocks += [balance_in_words(self.balance), Sheet("Scores", columns, scores)]
        if self.balance and self.layers:
            observed = "Observed, part modelled" if self.balance.modelled_share else "Observed"
            rows: list[list[Cell]] = [
                [
                    f"{format_value(x.limit)} xs {format_value(x.attachment)}",
                    *(x.claims, x.observed, x.standard_error, x.fitted),
                ]
                for x in self.layers
            ]
            columns = ["Layer", "Claims", observed, "Standard error", "Fitted"]
            blocks.append(Sheet("Cost of each layer, per claim", columns, rows))
        return [*blocks, *(review_blocks(self.review) if self.review else ())]

    def page(self) -> str:
        """The evaluation as one HTML page, which has no scripts and loads nothing."""
        return template("review.html").render(
            title=f"{self.model.name}@{self.model.version}",
            cautions=self.cautions(),
            charts=review_charts(self.review) if self.review else (),
            blocks=self.blocks(),
            written=written,
        )

    def cautions(self) -> list[str]:
        return [each.message for each in self.warnings]


def _accuracy(title: str, towers: Mapping[str, Sequence[LayerAccuracy]]) -> Iterator[Sheet]:
    models = list(towers)
    for first in range(0, len(models), _MODELS_ACROSS):
        shown = models[first : first + _MODELS_ACROSS]
        rows: list[list[Cell]] = [
            [
                f"{compact(layers[0].limit)} xs {compact(layers[0].attachment)}",
                f"{layers[0].claims:,}",
                *map(_with_error, layers),
            ]
            for layers in zip(*(towers[model] for model in shown), strict=True)
        ]
        yield Sheet("" if first else title, ["Layer", "Claims", *shown], rows)


def _with_error(layer: LayerAccuracy) -> str:
    ratio = layer.actual_to_expected
    if ratio is None or ratio > 100:
        return "over 100" if layer.observed else "-"
    return f"{ratio:.2f} ± {layer.standard_error:.2f}"


def _with_gap(score: PairedScore) -> str:
    if score.value is None:
        return "-"
    return f"{score.value:.4f} " + (
        f"(+{score.gap:.4f} ± {score.gap_error:.4f})" if score.gap else "(best)"
    )


def _short(value: float | None) -> float | None:
    return value and float(f"{value:.4g}")
