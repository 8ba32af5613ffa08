"""Serve the console at `/` and Swagger UI at `/docs`, with nothing fetched from elsewhere."""

import mimetypes
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

_LOCKED = "default-src 'none'; base-uri 'none'; form-action 'none'"
_OWN_FILES = f"{_LOCKED}; script-src 'self'; connect-src 'self'; frame-ancestors 'none'"
# Trusted Types with no policy: the browser refuses to turn any text into markup.
_CONSOLE_POLICY = (
    f"{_OWN_FILES}; style-src 'self'; img-src 'self'; frame-src 'self'; "
    "require-trusted-types-for 'script'; trusted-types 'none'"
)
# Swagger UI and the report both style their elements inline.
_POLICIES = {
    "docs.html": f"{_OWN_FILES}; style-src 'self' 'unsafe-inline'; img-src 'self' data:",
    "report-frame.html": (
        f"{_LOCKED}; style-src 'unsafe-inline'; frame-ancestors 'self'; sandbox allow-same-origin"
    ),
}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers["Content-Security-Policy"] = _POLICIES.get(
            Path(path).name, _CONSOLE_POLICY
        )
        response.headers["X-Content-Type-Options"] = "nosniff"
        # Revalidated each time, so that an upgrade never runs old modules beside new ones.
        response.headers["Cache-Control"] = "no-cache"
        return response


def add_console(api: FastAPI) -> None:
    """Add the console's routes. None is listed in OpenAPI, or holds anything about a model."""
    # Some Windows registries call .js plain text, which a browser won't run as a module.
    mimetypes.add_type("text/javascript", ".js")
    files = _Files(packages=[("app.console", "static")])

    async def console(request: Request) -> Response:
        return await files.get_response("index.html", request.scope)

    async def docs(request: Request) -> Response:
        return await files.get_response("docs.html", request.scope)

    api.add_route("/", console, include_in_schema=False)
    api.add_route("/docs", docs, include_in_schema=False)
    api.mount("/console", files)
    api.mount("/swagger", _Files(packages=[("fastapi_swagger", "resources")]))
