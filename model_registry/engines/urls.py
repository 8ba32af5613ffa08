"""Read a database's URL, and show it without its password."""

import re
from urllib.parse import unquote

import sqlalchemy as sa

from model_registry.errors import DatabaseUnavailableError

_ADVICE = "Use sqlite:///PATH or postgresql://USER@HOST/DATABASE."
_SEVERAL_HOSTS = re.compile(r"(postgres[\w+]*://(?:[^/]*@)?)([^/?@]*,[^/?@]*)((?:/[^@]*|[/?].*)?)")
_HOST_AND_PORT = re.compile(r"(?:\[(.+)\]|([^:]*))(?::([0-9]*))?")


def parse_url(text: str) -> sa.URL:
    try:
        url = _with_hosts_in_query(text)
    except (sa.exc.ArgumentError, ValueError):
        raise DatabaseUnavailableError(f"The database URL can't be read. {_ADVICE}") from None
    if url.drivername in {"postgres", "postgresql", "postgresql+psycopg"}:
        return url.set(drivername="postgresql+psycopg")
    if url.drivername in {"sqlite", "sqlite+pysqlite"} and not url.host:
        return url
    raise DatabaseUnavailableError(f"This {url.drivername!r} URL is not supported. {_ADVICE}")


def shown(url: sa.URL) -> str:
    # The rest of the query string is left out because it, too, can hold a password.
    text = url.set(query={}).render_as_string(hide_password=True)
    hosts = url.normalized_query.get("host")
    return f"{text} on {','.join(hosts)}" if hosts else text


def _with_hosts_in_query(text: str) -> sa.URL:
    """The URL, with libpq's `//one:5432,two:5433/` as SQLAlchemy's hosts and a port for each."""
    if several := _SEVERAL_HOSTS.fullmatch(text):
        start, addresses, rest = several.groups()
        hosts, ports = zip(*map(_host_and_port, addresses.split(",")), strict=True)
        listed = {"host": ",".join(hosts)} | ({"port": ",".join(ports)} if any(ports) else {})
        url = sa.make_url(start + rest)
        url = url.set(query={**listed, **url.query})
    else:
        url = sa.make_url(text)
    host, port = url.query.get("host"), url.query.get("port")
    if isinstance(host, str) and isinstance(port, str) and "," not in port:
        return url.update_query_dict({"port": ",".join(port for _ in host.split(","))})
    return url


def _host_and_port(address: str) -> tuple[str, str]:
    if not (parts := _HOST_AND_PORT.fullmatch(address)):
        raise ValueError(address)
    return unquote(parts[1] or parts[2]), parts[3] or ""
