"""Errors for the `price` role, which must hold nothing of the training data.

An error keeps its own words only if its code is listed here, so one added later says too little
and never too much.
"""

from app.api.errors.problem import Fault, Problem, ProblemError

ROLE = "tailquote.role"
"""The key of the caller's role in a request's scope."""

# Their words come from the request, the server's limits and the names of models.
_FREE_OF_DATA = frozenset(
    {
        "body_too_complex",
        "body_too_large",
        "client_gone",
        "database_unavailable",
        "internal_error",
        "invalid_reference",
        "invalid_request",
        "malformed_json",
        "not_ready",
        "overloaded",
        "request_timeout",
        "role_too_low",
        "shutting_down",
        "too_many_figures",
        "unknown_model",
    }
)
_WITHHELD = "A key with the role quote is told more."
_IN_BRIEF = {
    "model_unavailable": "The version is damaged, and can't be loaded.",
    "pricing_failed": "The model gave no usable figure. The server's log has the cause.",
}
_NUMBERS = frozenset(
    f"a {kind} number{null}" for kind in ("finite", "positive") for null in ("", " or null")
)
_UNANSWERABLE = {
    "basic_limit": "limits together with a basic_limit",
    "deductible_share": "0, beside a deductible or for a model with no sum insured",
    "exposure": "an exposure only with a frequency_model",
    "exposures": "one for each risk, with no exposure beside them",
    "frequency_model": "a frequency model that counts the claims which are being priced",
    "given_above": "an amount within a severity model's range",
    "project_trend": "false, for a model with no date",
    "severity_model": "a model of claim sizes",
}


def without_training_data(problem: Problem) -> Problem:
    if problem.code in _FREE_OF_DATA:
        return problem
    if problem.code == "invalid_risk":
        return ProblemError.invalid(problem.code, list(map(_of_factor, problem.errors))).problem
    if problem.code == "unanswerable":
        return ProblemError.invalid(problem.code, list(map(_of_question, problem.errors))).problem
    detail = _IN_BRIEF.get(problem.code, f"{problem.title}. {_WITHHELD}")
    return ProblemError(problem.status, problem.code, detail).problem


def _of_factor(fault: Fault) -> Fault:
    """The fault, less the training data's levels and dates. Field and value are the caller's."""
    fault_is = "It is missing, or null." if fault.value is None else "It can't have this value."
    if fault.allowed.startswith(("the factors ", "no factors")):
        fault_is, allowed = "It is not a factor of this model.", fault.allowed
    elif fault.allowed in _NUMBERS:
        allowed = fault.allowed
    elif fault.allowed.startswith("one of "):
        allowed = "a level that the model knows"
    elif fault.allowed.startswith("a date "):
        allowed = "a date as YYYY-MM-DD, near enough to the training dates for any projection"
    else:
        allowed = "a value that the model accepts"
    message = f"{fault_is} Give {allowed}."
    return Fault(field=fault.field, value=fault.value, message=message, allowed=allowed)


def _of_question(fault: Fault) -> Fault:
    allowed = _UNANSWERABLE.get(fault.field, "only what this kind of model can answer")
    message = f"The model can't answer this. Give {allowed}. {_WITHHELD}"
    return Fault(field=fault.field, message=message, allowed=allowed)
