"""Who may call what. A route that is not named here needs the admin role."""

import ipaddress
import logging
import re
from collections.abc import Mapping
from functools import lru_cache

from app.api.errors.problem import ProblemError
from model_registry.keys import KeyRing, Role

KEYLESS_CALLER = "local"
_PUBLIC_PATHS = frozenset({"/", "/docs", "/healthz", "/readyz", "/openapi.json"})
_PUBLIC_FOLDERS = ("/console/", "/swagger/")
_READS = ("GET", "HEAD")
# Each is listed in full, so that a route added later is closed to these roles.
_NARROW_ROLES: dict[Role, re.Pattern[str]] = {
    "price": re.compile(r"POST /v1/models/[^/]+/(quote|quotes|quantiles|tvar|layers|ilf)"),
    "metrics": re.compile(r"(GET|HEAD) /metrics"),
}

logger = logging.getLogger(__name__)


def role_needed(method: str, path: str) -> Role | None:
    if "/aliases/" in path and path.endswith("/rollback"):
        return "admin"
    if method == "POST" and path.startswith(("/v1/models/", "/v1/treaties/")):
        return "quote"
    if method == "POST" and path == "/v1/datasets/preview":
        return "quote"
    if path in _PUBLIC_PATHS or path.startswith(_PUBLIC_FOLDERS):
        return None
    is_open = path.startswith(("/v1/models", "/metrics")) or path == "/v1/caller"
    return "quote" if method in _READS and is_open else "admin"


def admit(
    keys: KeyRing | None, method: str, path: str, headers: Mapping[bytes, bytes], client: str
) -> tuple[str, Role] | tuple[None, None]:
    """Check a request's key. Give the caller's name and role, which a public page has none of."""
    if keys is not None and not keys.by_digest:
        _check_local(method, headers, client)
        return KEYLESS_CALLER, "admin"
    role = role_needed(method, path)
    if role is None:
        return None, None
    if keys is None:
        raise ProblemError(503, "not_ready", "The server is starting.")
    scheme, _, bearer = headers.get(b"authorization", b"").partition(b" ")
    secret = bearer.strip() if scheme.lower() == b"bearer" else headers.get(b"x-api-key")
    if not secret:
        raise ProblemError(401, "key_needed", "Send an API key, as 'Authorization: Bearer KEY'.")
    key = keys.holder(secret)
    if key is None:
        raise ProblemError(401, "key_refused", "The API key is wrong, or has been revoked.")
    if key.role not in (role, "admin"):
        allowed = _NARROW_ROLES.get(key.role)
        if not (allowed and allowed.fullmatch(f"{method} {path}")):
            raise ProblemError(403, "role_too_low", f"This needs a key with the role {role}.")
    if keys.standing != "current" and path != "/metrics":
        _check_stale(keys, role)
    return f"key:{key.name}", key.role


def warn_if_keyless(keys: KeyRing | None) -> None:
    if keys is not None and not keys.by_digest:
        logger.warning(
            "There is no API key, so every caller on this host is an admin. A proxy on this host, "
            "such as nginx, makes an admin of everyone who can reach it. Before you add one, run "
            "'tailquote keys create', with the role admin."
        )


def _check_stale(keys: KeyRing, needed: Role) -> None:
    """Refuse a key that may have been revoked unseen. Pricing goes on while the operator allows."""
    if needed == "admin" or keys.standing == "expired":
        detail = (
            "The keys can't be read from the registry's database, so this one can't be checked."
        )
        raise ProblemError(503, "database_unavailable", detail)


def _check_local(method: str, headers: Mapping[bytes, bytes], client: str) -> None:
    """Refuse other hosts and sites. With no keys, a web page must not call here as the user."""
    host = headers.get(b"host", b"")
    if not (_is_loopback(client) and _names_loopback(host)):
        raise ProblemError(
            403,
            "not_local",
            "With no API keys, this server answers only its own machine, as localhost or "
            "127.0.0.1. To open it to others, run 'tailquote keys create'.",
        )
    origin = headers.get(b"origin")
    is_foreign = origin is not None and origin.partition(b"://")[2].lower() != host.lower()
    if method not in _READS and (is_foreign or headers.get(b"sec-fetch-site") == b"cross-site"):
        raise ProblemError(403, "cross_origin", "With no API keys, other sites' pages are refused.")


@lru_cache(maxsize=16)
def _names_loopback(host: bytes) -> bool:
    text = host.decode("latin-1").lower()
    name, colon, port = text.rpartition(":")
    name = name if colon and port.isdecimal() else text
    return name == "localhost" or _is_loopback(name.strip("[]"))


@lru_cache(maxsize=16)
def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address.removeprefix("::ffff:")).is_loopback
    except ValueError:
        return False
