"""What a caller asks to know of each risk. The mean is always given."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from lossdist.policy import PolicyTerms
from riskdata.notation import percentage
from tailquote.declaring import stated
from tailquote.messages import mention
from tailquote.quoting.errors import UnanswerableError
from tailquote.quoting.measures import LAYERS, LIMITS, LISTED, Measure
from tailquote.quoting.terms import Basis, TableTerms
from tailquote.quoting.warnings import QuoteWarning


@dataclass(frozen=True)
class Layer:
    """An excess-of-loss layer, `limit xs attachment`.

    On a claim of Y it pays min(max(Y - attachment, 0), limit).

    Args:
        attachment: The amount above which the layer starts to pay.
        limit: The layer's width, and not its top. `math.inf` is unlimited.

    Example:
        >>> tailquote.Layer(attachment=50_000, limit=200_000)  # 200k xs 50k
        Layer(attachment=50000, limit=200000)
    """

    attachment: float
    limit: float


@dataclass(frozen=True)
class RequestedFigures:
    points: Mapping[Measure, Sequence[Any]] = field(default_factory=dict)
    """The levels, amounts, layers or limits of each measure that has any."""
    basic_limit: float | None = None
    given_above: float | None = None
    """The amount that the claims which are priced exceed."""
    terms: PolicyTerms | None = None
    """The terms under which the payment is priced, in place of the claim itself."""
    deductible_share: float = 0.0
    """A fraction of each risk's sum insured, which takes the place of the deductible in `terms`."""
    ranges: bool = False
    candidates: bool = False
    parameters: bool = False
    summary: bool = True
    """Whether `parameters` come with their claim types."""
    doubts: tuple[QuoteWarning, ...] = ()
    """Warnings about how the request was typed."""

    @classmethod
    def of(cls, terms: Basis, doubts: Sequence[str] = ()) -> "RequestedFigures":
        """What any of a quote's declarations asks for. Terms that contradict are refused."""
        given, policy = vars(terms), None
        points = {x: _points(x, given[x.name]) for x in LISTED if given.get(x.name)}
        _check_together(given, LIMITS in points)
        deducts = terms.deductible or terms.deductible_share
        if deducts or terms.inflation != 1 or terms.policy_limit or terms.alae:
            limit, alae = terms.policy_limit or math.inf, terms.alae.alae() if terms.alae else None
            policy = PolicyTerms(terms.deductible, limit, terms.inflation, alae)
        candidates = given.get("candidates", False)
        return cls(
            points,
            given.get("basic_limit"),
            terms.given_above,
            policy,
            terms.deductible_share,
            ranges=candidates or given.get("uncertainty", False),
            candidates=candidates,
            parameters=given.get("parameters", False),
            summary=given.get("summary", True),
            doubts=tuple(QuoteWarning("ambiguous_amount", each) for each in doubts),
        )

    @property
    def layers(self) -> Sequence[Layer]:
        return self.points.get(LAYERS, ())

    @property
    def count(self) -> int:
        """How many levels, amounts, layers and limits each risk is priced at."""
        return sum(map(len, self.points.values()))


USUAL_LEVELS = {"quantiles": [0.5, 0.95, 0.995], "tvar": [0.99]}
"""What a file is scored at, unless other levels are given."""


def typed_quote(
    given: Mapping[str, object] | TableTerms, columns: Sequence[str] = ()
) -> tuple[TableTerms, RequestedFigures]:
    """The terms in Python's arguments or a command's flags, and what they ask for.

    A point that is given twice is taken once, since it names a column.
    """
    terms, doubts = (given, []) if isinstance(given, TableTerms) else _stated_quote(given, columns)
    asked = RequestedFigures.of(terms, doubts)
    return terms, replace(asked, points={x: [*dict.fromkeys(y)] for x, y in asked.points.items()})


def _stated_quote(
    given: Mapping[str, object], columns: Sequence[str]
) -> tuple[TableTerms, list[str]]:
    text, share = given.get("deductible"), given.get("deductible_share")
    if isinstance(text, str) and (part := percentage(text)) is not None and share is None:
        if part > 1:
            message = f"{mention('deductible')} can't be {text!r}: that is over the sum insured."
            raise UnanswerableError("deductible", text, message, "at most 100%")
        given = {**given, "deductible": None, "deductible_share": text}
    return stated(TableTerms, given, columns)


def _points(measure: Measure, given: list[Any]) -> list[Any]:
    """A request's points as they are priced, with infinity for a limit of null."""
    if measure is LAYERS:
        return [Layer(each.attachment, each.limit or math.inf) for each in given]
    return [each or math.inf for each in given] if measure is LIMITS else given


def _check_together(given: Mapping[str, Any], has_limits: bool) -> None:
    if given["deductible"] and given["deductible_share"]:
        message = "Give the deductible as an amount or as a share of the sum insured, not both."
        raise UnanswerableError("deductible_share", given["deductible_share"], message, "0")
    if has_limits != (given.get("basic_limit") is not None):
        message = (
            f"ILFs need one or more {mention('ilf')}, and the limit whose factor is 1, as in "
            f"{mention('basic_limit', 100_000)}."
        )
        raise UnanswerableError("basic_limit", None, message, "both, or neither")
    exposed = given.get("exposure") or given.get("exposures")
    exposed = exposed or ("columns" in given and given["columns"].exposure)
    if exposed and given["frequency_model"] is None:
        message = f"An exposure is for the annual cost, which needs {mention('frequency')}."
        allowed = "null, with no frequency_model"
        raise UnanswerableError("exposure", given["exposure"], message, allowed)
