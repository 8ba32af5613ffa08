"""Levels, amounts and layers as an actuary types them: `99.5%`, `1.5m`, `200k xs 50k`."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from tailquote.errors import TailquoteError
from tailquote.quoting.requested import (
    LEAST_INFLATION,
    MOST_ALAE_SHARE,
    MOST_INFLATION,
    Layer,
    RequestedFigures,
)
from tailquote.quoting.warnings import QuoteWarning

if TYPE_CHECKING:
    from lossdist.alae import Alae
    from lossdist.policy import PolicyTerms

_NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]{1,3})?"
_LEVEL = re.compile(rf"({_NUMBER})\s*(%?)")
# A comma is taken only between groups of three, so that "1,5m" is refused and not misread.
_AMOUNT = re.compile(rf"([1-9][0-9]{{0,2}}(?:,[0-9]{{3}})+(?:\.[0-9]+)?|{_NUMBER})\s*(k|m|bn|)")
# Much of the world writes twenty thousand as 20.000. With a unit, as in 1.250m, it is a fraction.
_DOTTED = re.compile(r"(?<![0-9.,])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9e]|\s*(?:k|m|bn|%))")
_SCALES = {"": 1, "k": 10**3, "m": 10**6, "bn": 10**9}
_UNLIMITED = {"unlimited", "unl", "inf"}


def parse_levels(option: str, texts: Iterable[str]) -> list[float]:
    """Each distinct level in lists that commas separate."""
    words = [word.strip() for text in texts for word in text.split(",")]
    return list(dict.fromkeys(_level(option, word) for word in words if word))


def parse_amounts(option: str, texts: Iterable[str]) -> list[float]:
    amounts = []
    for text in texts:
        if (amount := _amount(text)) is None:
            raise TailquoteError(
                f"{option} can't be {text!r}. Give one amount of 0 or more, such as 10000, 50k or "
                "1.5m, and repeat the option for another."
            )
        amounts.append(amount)
    return list(dict.fromkeys(amounts))


def parse_number(option: str, text: str) -> float:
    """An amount, which may be negative."""
    if (size := _amount(text.removeprefix("-"))) is None:
        raise TailquoteError(f"{option} can't be {text!r}. Give a number, such as 1.5 or 50k.")
    return -size if text.startswith("-") else size


def parse_threshold(text: str | None) -> float | None:
    return None if text is None else parse_amounts("--given-above", [text])[0]


def parse_basis(
    given_above: str | None,
    deductible: str | None,
    limit: str | None,
    inflation: float | None,
    other_amounts: Iterable[str] = (),
    alae: str | None = None,
    alae_treatment: str | None = None,
) -> RequestedFigures:
    """Which claims are priced, and on what terms. A deductible may be an amount, or such as 2%."""
    share = _percentage(deductible or "")
    if share is not None and share > 1:
        raise TailquoteError(f"--deductible can't be {deductible!r}: that is over the sum insured.")
    return RequestedFigures(
        given_above=parse_threshold(given_above),
        terms=parse_policy(
            deductible if share is None else "0", limit, inflation, parse_alae(alae, alae_treatment)
        ),
        deductible_share=share or 0.0,
        doubts=doubtful_amounts([given_above, deductible, limit, alae, *other_amounts]),
    )


def parse_alae(text: str | None, treatment: str | None) -> "Alae | None":
    """`2200`, `10%` or `2200 + 10%`. The treatment moves a price too far to have a default."""
    if text is None and treatment is None:
        return None
    from lossdist.alae import Alae

    if text is None or treatment not in ("included", "pro_rata"):
        raise TailquoteError(
            "ALAE needs both --alae, such as '2200 + 10%', and --alae-treatment, which is "
            "'included' in the limit or 'pro_rata' in addition."
        )
    words = re.split(r"(?<![eE])\+", text)
    amounts = [x for x in map(_amount, words) if x is not None]
    shares = [x for x in map(_percentage, words) if x is not None and x <= MOST_ALAE_SHARE]
    if len(amounts) > 1 or len(shares) > 1 or len(amounts + shares) != len(words):
        raise TailquoteError(
            f"--alae can't be {text!r}. Give an amount for each claim, a percentage of the claim "
            f"up to {MOST_ALAE_SHARE:.0%}, or both: '2200', '10%' or '2200 + 10%'."
        )
    return Alae("included" if treatment == "included" else "pro_rata", sum(amounts), sum(shares))


def with_ilfs(asked: RequestedFigures, texts: Iterable[str], basic: str | None) -> RequestedFigures:
    """Add the limits at which to give increased limit factors."""
    limits = list(dict.fromkeys(_limit("--ilf", text) for text in texts))
    if not limits and basic is None:
        return asked
    basic_limit = _limit("--basic-limit", basic) if basic else 0.0
    if not (limits and min(limits) > 0 and 1e-6 <= basic_limit < math.inf):
        raise TailquoteError(
            "ILFs need one or more limits above 0, such as --ilf 1m, and the limit whose factor "
            "is 1, such as --basic-limit 100k."
        )
    return replace(asked, limits=limits, basic_limit=basic_limit)


def doubtful_amounts(texts: Iterable[str | None]) -> tuple[QuoteWarning, ...]:
    """A warning for each amount in the texts whose point may have been meant for thousands."""
    found = (typed for text in texts for typed in _DOTTED.findall((text or "").lower()))
    return tuple(
        QuoteWarning(
            "ambiguous_amount",
            f"{typed} was read as {float(typed):g}. For thousands, write {typed.replace('.', '')}.",
        )
        for typed in dict.fromkeys(found)
    )


def parse_policy(
    deductible: str | None, limit: str | None, inflation: float | None, alae: "Alae | None" = None
) -> "PolicyTerms | None":
    if deductible is None and limit is None and inflation is None and alae is None:
        return None
    from lossdist.policy import PolicyTerms

    if inflation is not None and not LEAST_INFLATION <= inflation <= MOST_INFLATION:
        raise TailquoteError(
            f"--inflation is a factor from {LEAST_INFLATION} to {MOST_INFLATION}, such as 1.05; "
            f"got {inflation}."
        )
    return PolicyTerms(
        parse_amounts("--deductible", [deductible or "0"])[0],
        math.inf if limit is None else _limit("--policy-limit", limit),
        inflation or 1.0,
        alae,
    )


def parse_layers(option: str, texts: Iterable[str]) -> list[Layer]:
    return list(dict.fromkeys(_layer(option, text) for text in texts))


def parse_treaty_layer(option: str, text: str) -> dict[str, object]:
    """`200k xs 50k; aad 100k; aal 1m; reinstatements free 100%; share 25%`, as a request has it."""
    cover, *clauses = re.split(r";|,\s+(?=aa|rei|sha)", text.lower())
    layer = _layer(option, cover)
    terms: dict[str, object] = {"attachment": layer.attachment}
    if layer.limit < math.inf:
        terms["limit"] = layer.limit
    for clause in filter(str.strip, clauses):
        word, _, rest = clause.strip().partition(" ")
        field, read = _CLAUSES.get(word, ("", _amount))
        if not field or field in terms or (value := read(rest)) is None:
            raise TailquoteError(
                f"{option} can't have the term {clause.strip()!r}. Each may be given once, as in "
                "'aad 100k', 'aal 1m', 'reinstatements free 100% 50%', 'reinstatements none' and "
                "'share 25%'."
            )
        terms[field] = value
    return terms


def _limit(option: str, text: str) -> float:
    return math.inf if text.strip().lower() in _UNLIMITED else parse_amounts(option, [text])[0]


def _percentage(text: str) -> float | None:
    # The sign is required, since 'reinstatements 2' could be a count or a price.
    found = _LEVEL.fullmatch(text.strip())
    return float(Decimal(found[1]) / 100) if found and found[2] else None


def _prices(text: str) -> list[float | None] | None:
    words = text.replace(", ", " ").split()
    prices = [0.0 if word == "free" else _percentage(word) for word in words]
    return [] if words == ["none"] else prices if prices and None not in prices else None


def _level(option: str, text: str) -> float:
    if found := _LEVEL.fullmatch(text.lower()):
        level = float(Decimal(found[1]) / (100 if found[2] else 1))
        if 0 < level < 1:
            return level
    raise TailquoteError(
        f"{option} can't hold {text!r}. A level lies strictly between 0 and 1: 0.995 or 99.5%."
    )


def _layer(option: str, text: str) -> Layer:
    width, _, start = text.lower().partition("xs")
    limit = math.inf if width.strip() in _UNLIMITED else _amount(width)
    attachment = _amount(start)
    if not limit or attachment is None:
        raise TailquoteError(
            f"{option} can't be {text!r}. Write LIMIT xs ATTACHMENT, with a limit above 0 and an "
            "attachment of 0 or more, as in '200k xs 50k' or 'unlimited xs 1m'."
        )
    return Layer(attachment, limit)


def _amount(text: str) -> float | None:
    found = _AMOUNT.fullmatch(text.strip().lower())
    if found is None:
        return None
    amount = float(Decimal(found[1].replace(",", "")) * _SCALES[found[2]])
    return amount if math.isfinite(amount) else None


_CLAUSES: dict[str, tuple[str, Callable[[str], object]]] = {
    "aad": ("aggregate_deductible", _amount),
    "aal": ("aggregate_limit", _amount),
    "reinstatements": ("reinstatements", _prices),
    "share": ("share", _percentage),
}
