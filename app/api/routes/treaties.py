"""The routes that price a tower on a portfolio. A function's name is its operation id."""

from typing import Literal

from fastapi import APIRouter, Request, Response

from app.api.dependencies import served_version
from app.api.errors.field_errors import invalid_risks, invalid_rows
from app.api.errors.problem import documented
from app.api.parsing.json_body import documented_body, parsed, read_body
from app.api.parsing.multipart import documented_form, read_upload
from app.api.routes.thread_pools import run_heavy
from app.api.schemas.treaties import TreatyRequest
from riskdata.errors import RiskError
from tailquote.quoting.frequency_severity import check_pairing
from tailquote.treaties import pricing
from tailquote.treaties.results import TreatyPrice
from tailquote.treaties.sheets import MEDIA_TYPES, sheets
from tailquote.treaties.terms import TreatyFileTerms, TreatyTerms
from tailquote.treaties.tower import NamedModel

router = APIRouter(prefix="/v1/treaties", tags=["treaties"])

_FORM = documented_form("TreatyForm", "terms", TreatyFileTerms)
_ERRORS = (400, 404, 413, 422, 500, 503)
_FILE = {"schema": {"type": "string", "format": "binary"}}


@router.post("/price", responses=documented(*_ERRORS), openapi_extra=documented_body(TreatyRequest))
async def price_treaty(request: Request) -> TreatyPrice:
    """A year's losses and premiums for each layer. One bad risk refuses the whole portfolio."""
    body = await read_body(request, TreatyRequest)
    tower, (severity, frequency) = body.tower(), await _models(request, body)

    def price() -> TreatyPrice:
        try:
            portfolio = body.portfolio(
                severity.predictor, frequency.predictor if frequency else None
            )
        except RiskError as error:
            raise invalid_risks(error, batch=True, within="risk") from None
        return pricing.price_treaty(portfolio, tower, severity, frequency)

    return await run_heavy(request, price)


@router.post("/price-file", responses=documented(*_ERRORS, 415), openapi_extra=_FORM)
async def price_treaty_file(request: Request) -> TreatyPrice:
    """The same for a portfolio in a file, with a row for each risk."""
    upload = await read_upload(request, "terms")
    terms = parsed(upload.settings, TreatyFileTerms)
    tower, (severity, frequency) = terms.tower(), await _models(request, terms)

    def price() -> TreatyPrice:
        # Imported here, so that a server that only quotes never loads polars.
        from riskdata.files.read import read_bytes
        from tailquote.treaties.from_table import price_table

        table = read_bytes(upload.content, upload.name, terms.reading)
        try:
            return price_table(table, terms, tower, severity, frequency)
        except RiskError as error:
            raise invalid_rows(error, table.row_numbers) from None

    return await run_heavy(request, price)


@router.post(
    "/export",
    response_class=Response,
    responses=documented(*_ERRORS, 415)
    | {200: {"content": dict.fromkeys(MEDIA_TYPES.values(), _FILE)}},
    openapi_extra=_FORM,
)
async def export_treaty(request: Request, format: Literal["xlsx", "csv"] = "xlsx") -> Response:
    """The same, as a workbook or a CSV file."""
    tables = sheets(await price_treaty_file(request))

    def write() -> bytes:
        from tailquote.treaties.downloads import as_file

        return as_file(tables, format)

    headers = {"Content-Disposition": f'attachment; filename="treaty.{format}"'}
    return Response(await run_heavy(request, write), 200, headers, MEDIA_TYPES[format])


async def _models(request: Request, terms: TreatyTerms) -> tuple[NamedModel, NamedModel | None]:
    async def named(reference: str, field: str) -> NamedModel:
        served = await served_version(request, reference, field)
        return NamedModel(served.record.name, served.record.version, served.predictor)

    severity, frequency = await named(terms.severity_model, "severity_model"), None
    if terms.frequency_model is not None:
        frequency = await named(terms.frequency_model, "frequency_model")
    counting = frequency.predictor.manifest if frequency else None
    check_pairing(severity.predictor.manifest, counting, terms.given_above)
    return severity, frequency
