"""The routes that price a renewal by all its methods. A function's name is its operation id."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial

from fastapi import APIRouter, Request, Response

from app.api.dependencies import KEPT_REQUEST, metrics_of, run_heavy
from app.api.errors.field_errors import naming_rows
from app.api.errors.handlers import FORESEEN, problem_of
from app.api.errors.problem import ProblemError
from app.api.errors.without_data import ROLE
from app.api.parsing.json_body import parsed
from app.api.parsing.multipart import Upload, documented_form, read_uploads
from app.api.routes.experience import rater
from app.api.routes.treaties import FILES, Format, download_price, named_models
from app.api.schemas.jobs import job_errors
from app.api.schemas.treaties import RenewalTerms
from app.jobs.uploaded_tables import read_uploaded
from tailquote.experience.renewal import (
    Renewal,
    least_counted,
    renew,
    renewal_sheets,
    with_listed_count,
)
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.treaties.other_methods import OtherMethods
from tailquote.treaties.portfolio import whole_book
from tailquote.treaties.renewal import price_renewal, price_table
from tailquote.treaties.results import TreatyPrice
from tailquote.treaties.terms import TreatyFileTerms

router = APIRouter(prefix="/v1/treaties", tags=["treaties"])

_FILES = ("file", "profile")
_SHARED = ("layers", "quota_share", "subject_premium")
_FORM = documented_form("RenewalForm", "terms", RenewalTerms, optional_files=_FILES)
_ERRORS = job_errors(400, 404, 409, 413, 415, 422, 500, 503)


@router.post("/renewal", responses=_ERRORS, openapi_extra=_FORM)
async def price_treaty_renewal(request: Request) -> Renewal:
    """A tower by its model, its experience and a profile at once, with the blend of the three."""
    settings, files, _ = await read_uploads(request, "terms", _FILES)
    request.scope[KEPT_REQUEST] = settings
    terms = parsed(settings, RenewalTerms)
    if terms.experience and request.scope[ROLE] != "admin":
        raise ProblemError(
            403, "role_too_low", "Experience rating needs a key with the role admin."
        )
    terms.check_files(files)
    models = await named_models(request, terms)
    burn = terms.burn_request()
    with _within(request, "experience"):
        rate = await rater(request, burn) if burn else None

    def price() -> Renewal:
        own, cost, beside = terms.treaty(), None, None
        if exposure := terms.exposure_terms():
            with _within(request, "exposure"):
                beside = _priced(exposure, models, files["profile"])
        if burn and rate:
            with _within(request, "experience"):
                cost = rate(burn)
            if terms.counts_from_listing:
                above = least_counted(own, models)
                if burn.counts_above is None and above > cost.count.above:
                    cost = rate(burn.model_copy(update={"counts_above": above}))
                own = with_listed_count(own, cost, models)
        priced = partial(_priced, models=models, upload=files.get("file"))
        return renew(own, models, OtherMethods.read(cost, beside), cost, priced)

    renewal = await run_heavy(request, price, is_long=bool(burn or files))
    metrics_of(request).count_warnings(renewal.severity_model.name, [renewal.warnings])
    return renewal


@router.post(
    "/export-renewal", response_class=Response, responses=_ERRORS | FILES, openapi_extra=_FORM
)
async def export_treaty_renewal(request: Request, format: Format = "xlsx") -> Response:
    """A renewal's whole record, as a workbook or a CSV file."""
    return await download_price(
        request, await price_treaty_renewal(request), format, renewal_sheets
    )


def _priced(
    terms: TreatyFileTerms, models: Mapping[str, NamedModel], upload: Upload | None
) -> TreatyPrice:
    if upload is None:
        return price_renewal(terms, models, lambda severity, _: whole_book(severity))
    table = read_uploaded(upload.content, upload.name, terms.reading)
    with naming_rows(table.row_numbers):
        return price_table(table, terms, models)


@contextmanager
def _within(request: Request, section: str) -> Iterator[None]:
    """Place each fault in this section of the terms, unless it is of a term that all share."""
    try:
        yield
    except FORESEEN as error:
        refusal = problem_of(request, error)
        faults = [
            x
            if x.field.startswith(_SHARED)
            else x.model_copy(update={"field": f"{section}.{x.field}"})
            for x in refusal.problem.errors
        ]
        refusal.problem = refusal.problem.model_copy(update={"errors": faults})
        raise refusal from None
