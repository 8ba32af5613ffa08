"""Keep a redirect under whatever prefix, host and scheme a proxy gives the server."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.types import Message, Scope


def make_relative(start: Message, scope: Scope) -> None:
    """Rewrite the router's redirect that adds or removes a trailing slash."""
    headers = MutableHeaders(scope=start)
    target, path = urlsplit(headers.get("location", "")), scope["path"]
    name = target.path.rstrip("/").rpartition("/")[2]
    slashes = len(path) - len(path.rstrip("/"))
    if name and target.netloc:
        relative = "../" * slashes + name if slashes else f"./{name}/"
        headers["location"] = f"{relative}?{target.query}" if target.query else relative
