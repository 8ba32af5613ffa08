"""The routes that price a tower on a portfolio. A function's name is its operation id."""

from collections.abc import Callable
from functools import partial
from typing import Literal, TypeVar

from fastapi import APIRouter, Request, Response

from app.api.dependencies import (
    KEPT_REPLY,
    KEPT_REQUEST,
    metrics_of,
    named_model,
    run_heavy,
)
from app.api.errors.field_errors import invalid_risks, naming_rows
from app.api.errors.problem import documented
from app.api.parsing.json_body import documented_body, parsed, read_body
from app.api.parsing.multipart import documented_form, read_upload
from app.api.schemas.treaties import TreatyRequest
from app.jobs.uploaded_tables import read_uploaded
from riskdata.errors import RiskError
from tailquote.messages import as_field, spelled
from tailquote.quoting.frequency_severity import NamedModel
from tailquote.treaties.record import filed
from tailquote.treaties.renewal import price_renewal, price_table
from tailquote.treaties.results import TreatyPrice
from tailquote.treaties.sheets import MEDIA_TYPES, Sheet
from tailquote.treaties.terms import TreatyFileTerms, TreatyTerms

router = APIRouter(prefix="/v1/treaties", tags=["treaties"])

_FORM = documented_form("TreatyForm", "terms", TreatyFileTerms)
_ERRORS = (400, 404, 413, 422, 500, 503)
_FILE = {"schema": {"type": "string", "format": "binary"}}
Price = TypeVar("Price", bound=TreatyPrice)
Format = Literal["xlsx", "csv"]
FILES = {200: {"content": dict.fromkeys(MEDIA_TYPES.values(), _FILE)}}


@router.post("/price", responses=documented(*_ERRORS), openapi_extra=documented_body(TreatyRequest))
async def price_treaty(request: Request) -> TreatyPrice:
    """A year's losses and premiums for each layer. One bad risk refuses the whole portfolio."""
    body = await read_body(request, TreatyRequest)
    models = await named_models(request, body)

    def price() -> TreatyPrice:
        try:
            return price_renewal(body, models, body.portfolio)
        except RiskError as error:
            raise invalid_risks(error, batch=True, within="risk") from None

    return await _accounted(request, price)


@router.post("/price-file", responses=documented(*_ERRORS, 415), openapi_extra=_FORM)
async def price_treaty_file(request: Request) -> TreatyPrice:
    """Price a treaty on a portfolio in a file, with a row for each risk."""
    upload = await read_upload(request, "terms")
    request.scope[KEPT_REQUEST] = upload.settings
    terms = parsed(upload.settings, TreatyFileTerms)
    models = await named_models(request, terms)
    table = await run_heavy(
        request, partial(read_uploaded, upload.content, upload.name, terms.reading)
    )
    del upload  # Pricing needs the room.

    def price() -> TreatyPrice:
        with naming_rows(table.row_numbers):
            return price_table(table, terms, models)

    return await _accounted(request, price)


@router.post(
    "/export",
    response_class=Response,
    responses=documented(*_ERRORS, 415) | FILES,
    openapi_extra=_FORM,
)
async def export_treaty(request: Request, format: Format = "xlsx") -> Response:
    """The price of a treaty on a portfolio in a file, as a workbook or a CSV file."""
    return await download_price(request, await price_treaty_file(request), format, filed)


@router.post(
    "/export-inline",
    response_class=Response,
    responses=documented(*_ERRORS) | FILES,
    openapi_extra=documented_body(TreatyRequest),
)
async def export_inline_treaty(request: Request, format: Format = "xlsx") -> Response:
    """A workbook or a CSV file for a treaty that has a claim count, or lists its risks as JSON."""
    return await download_price(request, await price_treaty(request), format, filed)


async def _accounted(request: Request, work: Callable[[], TreatyPrice]) -> TreatyPrice:
    price = await run_heavy(request, work)
    metrics_of(request).count_warnings(price.severity_model.name, [price.warnings])
    return price


async def download_price(
    request: Request, price: Price, file_format: str, record: Callable[[Price], list[Sheet]]
) -> Response:
    def tables() -> list[Sheet]:
        said = spelled(price, as_field)
        request.scope[KEPT_REPLY] = said.model_dump_json().encode()
        return record(said)

    return await download(request, "treaty", file_format, tables)


async def download(
    request: Request, name: str, file_format: str, tables: Callable[[], list[Sheet]]
) -> Response:
    def write() -> bytes:
        from tailquote.treaties.downloads import tables_as_file

        return tables_as_file(tables(), file_format)

    headers = {"Content-Disposition": f'attachment; filename="{name}.{file_format}"'}
    return Response(await run_heavy(request, write), 200, headers, MEDIA_TYPES[file_format])


async def named_models(request: Request, terms: TreatyTerms) -> dict[str, NamedModel]:
    return {x: await named_model(request, x, field) for x, field in terms.references().items()}
