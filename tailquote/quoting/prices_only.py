"""Warnings and ranges for a caller who may have prices, and nothing of the training data."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

from model_registry.manifest import Manifest
from model_registry.predictor import Predictor
from tailquote.quoting.pricing import Quotes, extrapolation
from tailquote.quoting.quote_uncertainty import Uncertainties
from tailquote.quoting.requested import RequestedFigures
from tailquote.quoting.warnings import QuoteWarning, training_warnings

# Their words are fixed, or come from the request, a stated curve or the reply's `given_above`.
# Any other code loses its words, so that a warning added later can't give anything away.
_FREE_OF_DATA = frozenset(
    {
        "above_policy_limits",
        "alae_above_policy_limit",
        "beyond_curve",
        "flat_alae",
        "given_above",
        "high_inflation",
        "infinite_mean",
        "infinite_variance",
        "no_bootstrap",
        "small_alae",
        "uncounted_claims",
    }
)
_IN_BRIEF = {
    "beyond_data": "A layer attaches near or above the largest training claims. Its cost is the "
    "model's assumption about the tail, and may be far too low.",
    "no_range": "There are no ranges, since one of the model's refits or draws can't price this "
    "request. The price is far from certain.",
    "out_of_range": "This factor is outside the training range, and was priced at its edge.",
    "partly_beyond_data": "Cover near or above the largest training claims is priced on the "
    "model's assumption about the tail.",
    "projected_trend": "This date is outside the training dates, and the trend was projected.",
    "trend_not_projected": "This date is outside the training dates, and was priced at their "
    "edge. This version can't project its trend.",
    "unknown_level": "The model doesn't know this level. It was priced with the rare levels, or "
    "as the most frequent.",
    "unused_factor": "This factor has no effect: training left it out.",
}
_WITHHELD = "This may bear on the price. A key with the role quote is told more."
_OF_LARGEST_CLAIM = ("beyond_data", "partly_beyond_data")
_ROUNDED: WeakKeyDictionary[Predictor, Manifest] = WeakKeyDictionary()


def warnings_without_data(
    quotes: Quotes, asked: RequestedFigures, model: Predictor, frequency: Predictor | None
) -> dict[int, tuple[QuoteWarning, ...]]:
    """Each risk's warnings, in words free of training data. Each keeps its code and its factor."""
    # Trying attachments until the warning appears would find the largest claim to the cent. So it
    # is given afresh, from a round amount below that claim.
    beyond = extrapolation(_with_largest_rounded(model), asked)
    last = (beyond,) if beyond and beyond.code in _OF_LARGEST_CLAIM else ()
    of_training = {*training_warnings(model), *training_warnings(model, frequency)}

    def reworded(warning: QuoteWarning) -> QuoteWarning:
        if warning.code in _FREE_OF_DATA or warning in of_training:
            return warning
        return QuoteWarning(warning.code, _IN_BRIEF.get(warning.code, _WITHHELD), warning.factor)

    found = {}
    before: tuple[QuoteWarning, ...] | None = None
    for row in range(len(quotes.figures.table)) if last else quotes.warnings:
        if (own := quotes.warnings.get(row, ())) != before:  # Most risks share their warnings.
            kept = (each for each in own if each.code not in _OF_LARGEST_CLAIM)
            before, after = own, tuple(map(reworded, (*kept, *last)))
        found[row] = after
    return found


def without_evidence(uncertainty: Uncertainties) -> Uncertainties:
    """The ranges, less the burning costs. Subtracting two would reveal a single claim's amount."""
    return replace(uncertainty, evidence=[None] * len(uncertainty.evidence))


def _with_largest_rounded(model: Predictor) -> Manifest:
    """The manifest, with its largest claim rounded down to 1, 2 or 5 times a power of ten."""
    if model not in _ROUNDED:
        data, rounded = model.manifest.data, 0.0
        if data.largest > 0:
            power = 10.0 ** math.floor(math.log10(data.largest))
            steps = (step * power for step in (0.5, 1, 2, 5))
            rounded = max(each for each in steps if each <= data.largest)
        data = data.model_copy(update={"largest": rounded})
        _ROUNDED[model] = model.manifest.model_copy(update={"data": data})
    return _ROUNDED[model]
