"""The one declaration of a layer's terms for a year, and how they are written as text.

Requests, results, the notation and the workbooks follow from it. What a term does to a year's
losses is in `lossdist.treaty.layer`, under the same name.
"""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import ConfigDict, Field

from lossdist.treaty.layer import TreatyLayer
from riskdata.notation import percentage
from tailquote.declaring import Written
from tailquote.quoting import notation
from tailquote.quoting.measures import LayerTerms
from tailquote.quoting.terms import Amount

_RUN = re.compile(r"([1-9][0-9]?)\s*(?:(?:@|at)\s*([0-9.]+)\s*%|(?:@\s*)?free)")


@dataclass(frozen=True)
class Clause:
    """How a term follows a layer in text, as `aad` does in `1m xs 1m; aad 500k`."""

    word: str
    example: str
    unset: str = "none"
    """What a table shows for null."""
    is_share: bool = False


def _prices(text: str) -> list[float] | None:
    """The price of each reinstatement. A percentage needs its sign, since `2` could be a count."""
    if re.fullmatch(r"(unlimited|unl)(,? free)?", text := text.strip().lower()):
        return None
    if text in ("none", "nil", "0"):
        return []
    listed = [0.0 if word == "free" else percentage(word) for word in re.split(r",?\s+", text)]
    if None not in listed:
        return [each or 0.0 for each in listed]
    prices = []
    for run in map(_RUN.fullmatch, map(str.strip, text.split(","))):
        if run is None or (price := percentage(f"{run[2] or 0}%")) is None:
            raise ValueError("Write none, unlimited, 2 at 100%, or each one's price: free 50%")
        prices += [price] * int(run[1])
    return prices


Cover = Annotated[Annotated[float, Field(ge=1e-6, le=10**18)] | None, notation.LIMIT]
Prices = Annotated[
    Annotated[list[Annotated[float, Field(ge=0, le=10)]], Field(max_length=100)] | None,
    Written(_prices, "2 at 100%"),
]
Share = Annotated[
    float,
    Field(gt=0, le=1),
    Written(notation.reader(percentage, "Give a percentage, with its sign: 25%"), "25%"),
]


class LayerCover(LayerTerms):
    """A layer for the year. Amounts are for the whole layer, before the share."""

    attachment: Amount
    limit: Cover = None
    """The layer's width. Null is unlimited."""
    aggregate_deductible: Annotated[Amount, Clause("aad", "100k")] = 0.0
    aggregate_limit: Annotated[Cover, Clause("aal", "1m")] = None
    reinstatements: Annotated[Prices, Clause("reinstatements", "2 at 100%", "unlimited, free")] = (
        None
    )
    """Each reinstatement's price: 1 is 100% of premium. `[]` is none; null, unlimited and free."""
    share: Annotated[Share, Clause("share", "25%", is_share=True)] = 1.0

    def cover_terms(self) -> dict[str, Any]:
        """These terms alone, without the fields that a request or a result adds."""
        return {name: getattr(self, name) for name in LayerCover.model_fields}

    def layer(self) -> TreatyLayer:
        terms = {name: value for name, value in self.cover_terms().items() if value is not None}
        if self.reinstatements is not None:
            terms["reinstatements"] = tuple(self.reinstatements)
        return TreatyLayer(**terms)


def _with_every_term(schema: dict[str, Any]) -> None:
    schema["required"] = list(dict.fromkeys([*LayerCover.model_fields, *schema["required"]]))
    for name in LayerCover.model_fields:
        schema["properties"][name].pop("default", None)


class PricedCover(LayerCover):
    """The start of a layer's result, which repeats every one of its terms."""

    model_config = ConfigDict(strict=False, extra="ignore", json_schema_extra=_with_every_term)


CLAUSES = {
    name: each
    for name, field in LayerCover.model_fields.items()
    for each in field.metadata
    if isinstance(each, Clause)
}
EXAMPLE = "; ".join(["200k xs 50k", *(f"{x.word} {x.example}" for x in CLAUSES.values())])


def read_layer(text: str) -> dict[str, object]:
    """The terms in text such as `EXAMPLE`. Each clause is left as text, for its own field."""
    names = {each.word: name for name, each in CLAUSES.items()}
    first, *clauses = re.split(rf";|,\s+(?={'|'.join(names)})", text.lower())
    terms = notation.cover(first)
    for clause in filter(None, map(str.strip, clauses)):
        word, _, rest = clause.partition(" ")
        if word not in names or names[word] in terms:
            raise ValueError(f"It can't have {clause!r}. Give each term once, as in {EXAMPLE!r}")
        terms[names[word]] = rest
    return terms
