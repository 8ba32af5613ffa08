"""Reading a model formula, such as `bs(age, df=6) + log(sum_insured) + region*use`.

formulaic expands the operators. Its terms are then matched here, and never run as Python: a
formula may come from a config that someone else wrote, and each term must export to ONNX.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from riskdata.text import suggest
from tailquote.messages import mention
from training.errors import ConfigError

_CALL = re.compile(
    r"(?P<function>bs|log)\(\s*(?:`(?P<quoted>[^`]+)`|(?P<name>[\w.]+))\s*"
    r"(?:,\s*(?:df\s*=\s*)?(?P<df>\d{1,3})\s*)?\)"
)
_DEFAULT_DF, _LEAST_DF, _MOST_DF = 5, 3, 30


@dataclass(frozen=True)
class Basis:
    """A factor as it is, its logarithm, or a cubic B-spline in it with `df` columns."""

    factor: str
    function: Literal["plain", "log", "bs"] = "plain"
    df: int = 0


Term = tuple[Basis, ...]


def parse_formula(formula: str, factors: Sequence[str]) -> tuple[Term, ...]:
    """The terms of a formula, main effects first. `.` is every factor. An intercept is implied."""
    # formulaic brings pandas with it, which a fit with no formula should not wait for.
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    if "~" in re.sub(r"`[^`]*`", "", formula):
        raise ConfigError(
            f"A formula is the right-hand side only: {mention('target')} names the amount."
        )
    parser = DefaultFormulaParser(feature_flags=DefaultFormulaParser.FeatureFlags.NONE)
    context = {"__formulaic_variables_available__": list(factors)}
    try:
        parsed = parser.get_terms(formula, context=context).root
    except (FormulaicError, SyntaxError) as error:
        cause = str(error).splitlines()[0]
        raise ConfigError(f"The formula {formula!r} can't be read: {cause}") from None
    written = [[factor.expr for factor in term.factors] for term in parsed]
    if ["1"] not in written:
        raise ConfigError(f"The formula {formula!r} drops the intercept, which every model has.")
    terms = [tuple(_basis(text, factors) for text in term) for term in written if term != ["1"]]
    return tuple(sorted(terms, key=len))


def factors_in(formulas: Sequence[str | None], columns: Sequence[str]) -> list[str] | None:
    """The columns that the formulas name, or None when one of them takes in every factor."""
    named: set[str] = set()
    for formula in formulas:
        if formula is None:
            return None
        named |= {basis.factor for term in parse_formula(formula, columns) for basis in term}
    if any(re.search(r"(?<![\w.`])\.(?![\w.`])", formula or "") for formula in formulas):
        return None
    return [column for column in columns if column in named]


def _basis(text: str, factors: Sequence[str]) -> Basis:
    if text in factors:
        return Basis(text)
    call = _CALL.fullmatch(text)
    if "(" in text and (call is None or (call["function"] == "log" and call["df"])):
        raise ConfigError(
            f"The formula term {text!r} is not supported. Use a factor, log(factor) or "
            f"bs(factor, df=5); list numeric codes under {mention('schema.categorical')}."
        )
    name = (call["quoted"] or call["name"]) if call else text
    if call is None or name not in factors:
        raise ConfigError(
            f"The formula names {name!r}, which is not a rating factor.{suggest(name, factors)} "
            f"The factors are: {', '.join(factors) or 'none'}."
        )
    if call["function"] == "log":
        return Basis(name, "log")
    df = int(call["df"] or _DEFAULT_DF)
    if not _LEAST_DF <= df <= _MOST_DF:
        raise ConfigError(f"In {text!r}, df must be from {_LEAST_DF} to {_MOST_DF}.")
    return Basis(name, "bs", df)
