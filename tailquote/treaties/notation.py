"""A treaty's terms as they are typed, on the command line or in Python."""

import re
from decimal import Decimal

from pydantic import ValidationError

from tailquote.errors import TailquoteError
from tailquote.quoting.notation import parse_treaty_layer
from tailquote.treaties.terms import TreatyFileTerms

_FRACTION = re.compile(r"(-?[0-9]*\.?[0-9]+(?:e-?[0-9]{1,2})?)\s*(%?)")
_OPTIONS = {"layers": "layer", "alternatives": "versus", "claim_count": "claims"}


def is_fraction(given: object) -> bool:
    return _FRACTION.fullmatch(str(given).strip()) is not None


def parse_fraction(option: str, given: object) -> float | None:
    """0.6 from `60%` or `0.6`, and None from None."""
    if given is None:
        return None
    if (found := _FRACTION.fullmatch(str(given).strip())) is None:
        raise TailquoteError(f"{option} can't be {given!r}. Write it as 25% or 0.25.")
    return float(Decimal(found[1]) / (100 if found[2] else 1))


def parse_alternative(text: str) -> dict[str, object]:
    """Any of `bi@2 + frequency counts@3 + qs 30% + 1m xs 1m + 3m xs 2m`, as a request has it."""
    terms: dict[str, object] = {}
    layers = []
    for part in map(str.strip, re.split(r"(?<![0-9]e)\+", text)):
        word, _, rest = part.partition(" ")
        if re.search(r"[0-9kmnd\s]xs\s*[0-9.]", part.lower()):
            layers.append(parse_treaty_layer("--versus", part))
            continue
        field = (
            {"qs": "quota_share", "frequency": "frequency_model"}.get(word.lower())
            if rest
            else "severity_model"
        )
        if not word or field is None or field in terms:
            raise TailquoteError(
                f"--versus can't have {part!r}. Join with + any of a severity model, "
                "'frequency REF', 'qs 30%' and layers such as '1m xs 1m'."
            )
        terms[field] = (
            parse_fraction("qs", rest) if field == "quota_share" else rest.strip() or word
        )
    return terms | {"layers": layers or None}


def checked_terms(**settings: object) -> TreatyFileTerms:
    """Typed terms are checked by the route's own rules. A setting of None is left unset."""
    try:
        return TreatyFileTerms.model_validate(stated(**settings))
    except ValidationError as error:
        first = error.errors()[0]
        option, *rest = first["loc"][first["loc"][0] in ("loading", "columns") :]
        place = " ".join(f"{step + 1}:" if isinstance(step, int) else step for step in rest)
        option = _OPTIONS.get(str(option), str(option).replace("_", "-"))
        cause = first["msg"].replace("Input", "It", 1)
        if first["type"] == "less_than_equal" and first["ctx"]["le"] <= 5 and not rest:
            cause += ". For a percentage, write the % sign"
        raise TailquoteError(
            f"{f'--{option} {place}'.strip()} can't be {str(first['input'])[:60]}. {cause}."
        ) from None


def stated(**settings: object) -> dict[str, object]:
    return {name: value for name, value in settings.items() if value is not None}
