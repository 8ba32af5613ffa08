"""What a model predicts, severity or frequency, and all that pricing does differently for each."""

from dataclasses import dataclass
from typing import Literal

from model_registry.manifest import Manifest
from tailquote.messages import mention
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.requested import RequestedFigures


@dataclass(frozen=True)
class QuotedQuantity:
    name: Literal["severity", "frequency"]
    noun: str
    """The word that completes "a model of claim ..."."""
    draw_column: str
    """The heading of simulated values."""
    wrong_role: str
    """What to say when the model is given where the other quantity is needed."""
    table_notes: tuple[str, ...] = ()
    """What the reader of a quoted table must be told."""


SEVERITY = QuotedQuantity(
    name="severity",
    noun="size",
    draw_column="amount",
    wrong_role=(
        f"This model is of the size of claims. It must count them: {mention('family', 'poisson')}."
    ),
)
FREQUENCY = QuotedQuantity(
    name="frequency",
    noun="frequency",
    draw_column="claims",
    wrong_role="This model counts claims. It must be one of their size.",
    table_notes=("The figures are for one unit of exposure, whatever exposure a row has.",),
)


def quantity_of(manifest: Manifest) -> QuotedQuantity:
    return FREQUENCY if manifest.family.is_count else SEVERITY


def require_quantity(manifest: Manifest, needed: QuotedQuantity) -> None:
    """Refuse a severity model that is given as the frequency model, or the reverse."""
    if (found := quantity_of(manifest)) is not needed:
        field, allowed = f"{needed.name}_model", f"a {needed.name} model"
        raise UnanswerableError(field, None, found.wrong_role, allowed)


def check_answerable(manifest: Manifest, asked: RequestedFigures) -> None:
    """Refuse to ask a frequency model anything that is about amounts of money."""
    if quantity_of(manifest) is SEVERITY:
        return
    for is_asked, field, words in (
        (asked.given_above is not None, "given_above", mention("given_above")),
        (bool(asked.terms and asked.terms.alae), "alae", "ALAE"),
        (asked.terms is not None, "deductible", "deductible, policy limit or inflation"),
        *((each.needs_amounts, each.name, each.name) for each in asked.points),
    ):
        if is_asked:
            message = f"This model counts claims, so it has no {words}. Ask a severity model."
            raise UnanswerableError(field, None, message, "nothing, for a frequency model")
