"""`tailquote serve`"""

import copy
import errno
import ipaddress
import socket
from typing import Annotated

import typer

from app.commands import options
from app.commands.errors import CommandError
from app.commands.output import print_json, print_notice, print_text

# A worker that is compiling kernels for the first time can be slow to answer uvicorn's ping.
_WORKER_PING_SECONDS = 120


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes serve.")] = 1,
    as_json: options.Json = False,
) -> None:
    """Serve every model over HTTP, following aliases as they move."""
    import uvicorn

    from app.settings import open_registry

    # Met inside uvicorn, a taken port or a bad database would come late, and as a traceback.
    address = _check_address(host, port)
    with open_registry() as registry:
        names = list(registry.catalog().models)

    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    if as_json:
        print_json({"url": url, "workers": workers, "models": names})
    else:
        print_text(f"Starting on {url} with {', '.join(names) or 'no models yet'}.")
    if not ipaddress.ip_address(address).is_loopback:
        print_notice("Warning: whoever can reach this address can quote, and move aliases.")

    logs = copy.deepcopy(uvicorn.config.LOGGING_CONFIG)
    logs["loggers"]["app"] = {"handlers": ["default"], "level": "INFO", "propagate": False}
    uvicorn.run(
        "app.api.application:create_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        lifespan="on",
        log_config=logs,
        access_log=False,  # A log line would cost about as much as the quote.
        timeout_worker_healthcheck=_WORKER_PING_SECONDS,
    )


def _check_address(host: str, port: int) -> str:
    """The IP address that the server will have, once binding to it has worked."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return str(probe.getsockname()[0])
    except (OSError, TypeError) as error:  # TypeError is a host name that can't be encoded.
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise CommandError(
                f"Port {port} on {host} is already in use. Stop what is using it, or choose "
                "another with --port."
            ) from None
        raise CommandError(
            f"Can't listen on {host}:{port}: {error}. Check --host and --port."
        ) from None
