"""What the `price` role gets of an answer."""

from dataclasses import replace

from app.api.errors.problem import Fault, ProblemError
from app.api.schemas.quote_responses import Answer
from tailquote.quoting.prices_only import ranges_only, warnings_without_data


def for_price_role(found: Answer) -> Answer:
    """Built afresh, so that anything added to an answer later is left out until it is listed."""
    if found.asked.parameters:  # A cut or a fixed amount among them can be a single claim.
        raise _refusal("parameters")
    if any(x.candidates is not None for each in found.uncertainty[:1] for x in each.layers):
        raise _refusal("candidates")
    frequency = found.frequency.predictor if found.frequency else None
    warnings = warnings_without_data(found.quotes, found.asked, found.served.predictor, frequency)
    return Answer(
        served=found.served,
        asked=found.asked,
        quotes=replace(found.quotes, warnings=warnings),
        frequency=found.frequency,
        annual=found.annual,
        uncertainty=list(map(ranges_only, found.uncertainty)),
    )


def _refusal(field: str) -> ProblemError:
    message = f"Asking for {field} needs a key with the role quote."
    fault = Fault(field=field, value=True, message=message, allowed="false")
    return ProblemError(403, "role_too_low", message, [fault])
