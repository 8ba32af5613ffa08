"""The routes that rate a tower on its experience. A function's name is its operation id.

They read stored data sets, so they need the role that those do.
"""

from collections.abc import Callable

from fastapi import APIRouter, Request, Response

from app.api.dependencies import run_heavy, with_registry
from app.api.parsing.json_body import documented_body, read_body
from app.api.routes.treaties import FILES, Format, download
from app.api.schemas.jobs import job_errors
from app.api.schemas.treaties import BurnRequest
from app.jobs import datasets
from tailquote.experience.results import BurningCost
from tailquote.experience.sheets import sheets
from tailquote.messages import as_field, spelled
from tailquote.quoting.errors import UnanswerableError

router = APIRouter(prefix="/v1/experience", tags=["treaties"])

_ERRORS = job_errors(400, 404, 409, 413, 422, 503)


@router.post("/burn", responses=_ERRORS, openapi_extra=documented_body(BurnRequest))
async def burn(request: Request) -> BurningCost:
    """Each past year as if under the tower, the burning rates, and next year's claim count."""
    body = await read_body(request, BurnRequest)
    rate = await rater(request, body)
    return await run_heavy(request, lambda: rate(body), is_long=True)


@router.post(
    "/export",
    response_class=Response,
    responses=_ERRORS | FILES,
    openapi_extra=documented_body(BurnRequest),
)
async def export_burn(request: Request, format: Format = "xlsx") -> Response:
    """The burning cost, as a workbook or a CSV file."""
    cost = await burn(request)
    return await download(request, "burn", format, lambda: sheets(spelled(cost, as_field)))


async def rater(request: Request, body: BurnRequest) -> Callable[[BurnRequest], BurningCost]:
    """Find the body's data sets, and give the heavy work that rates terms on them."""
    if body.index is not None and body.index_table is not None:
        raise UnanswerableError("index", body.index, "Give a rate or a table, not both.", "null")
    if (body.index is None and body.index_table is None) != (body.as_at is None):
        message = "Give an index together with the date to index to."
        raise UnanswerableError("as_at", None, message, "both, or neither")
    database = request.app.state.registry.database
    ids = body.model_dump(include={"listing", "years", "index_table"}, exclude_none=True)
    found = await with_registry(  # If the database hangs, this holds no turn.
        request, lambda _: {at: datasets.read_dataset(database, id, at) for at, id in ids.items()}
    )

    def rate(terms: BurnRequest) -> BurningCost:
        # Imported here, so that a server that only quotes never loads polars.
        from riskdata.columns.indexation import index_in
        from tailquote.experience.rating import burning_cost

        tables = {field: datasets.read_table(database, each) for field, each in found.items()}
        index = terms.index if terms.index_table is None else index_in(tables["index_table"])
        return burning_cost(tables["listing"], tables["years"], terms, index)

    return rate
