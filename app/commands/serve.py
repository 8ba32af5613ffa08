"""`tailquote serve`"""

import errno
import ipaddress
import os
import signal
import socket
from contextlib import ExitStack
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_text
from tailquote.errors import TailquoteError

# A worker that is compiling kernels for the first time can be slow to answer uvicorn's ping.
_WORKER_PING_SECONDS = 120


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to listen on.")] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="How many processes serve.")] = 1,
    with_worker: Annotated[
        bool, typer.Option("--with-worker", help="Also run training jobs, in a process apart.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Serve every model over HTTP, following aliases as they move."""
    import uvicorn

    from app.api.server.processes import notice_deaths_at_once
    from app.journal.writer import prepare_folder
    from app.monitoring.logs import log_config
    from model_registry.keys import read_keys
    from tailquote.settings import Settings, open_registry

    # Met inside uvicorn, a taken port or a bad database would come late, and as a traceback.
    address, settings = _check_address(host, port), Settings.read()
    prepare_folder(settings)
    with open_registry() as registry:
        names, keys = list(registry.catalog().models), read_keys(registry.database)
    if not (keys.in_force or ipaddress.ip_address(address).is_loopback):
        raise TailquoteError(
            f"Others could reach {host}, and there is no API key. Make one first, with "
            "'tailquote keys create NAME --role admin', or serve on 127.0.0.1."
        )

    url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
    with ExitStack() as running:
        # uvicorn raises the signal again once it has drained, and that must not skip the clean-up.
        running.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _exit))
        if with_worker:
            from app.jobs.worker.supervisor import running_worker

            running.enter_context(running_worker())
        if workers > 1:
            notice_deaths_at_once()
            # The processes count in files here, and whichever is scraped adds them all up.
            folder = running.enter_context(TemporaryDirectory(prefix="tailquote-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        if as_json:
            print_json({"url": url, "workers": workers, "models": names})
        else:
            print_text(f"Starting on {url} with {', '.join(names) or 'no models yet'}.")
        uvicorn.run(
            "app.api.server.factory:create_process_app",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            http="app.api.server.connections:GuardedProtocol",
            lifespan="on",
            log_config=log_config(settings.log_level),
            access_log=False,  # RequestMiddleware writes its own.
            server_header=False,
            timeout_graceful_shutdown=settings.shutdown_seconds,
            timeout_keep_alive=settings.keep_alive_seconds,
            timeout_worker_healthcheck=_WORKER_PING_SECONDS,
        )


def _exit(*_: object) -> None:
    raise SystemExit(0)


def _check_address(host: str, port: int) -> str:
    """The IP address that the server will have, once binding to it has worked."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        with socket.create_server((host, port), family=family) as probe:
            return str(probe.getsockname()[0])
    except (OSError, TypeError) as error:  # TypeError is a host name that can't be encoded.
        if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
            raise TailquoteError(
                f"Port {port} on {host} is already in use. Stop what is using it, or choose "
                "another with --port."
            ) from None
        raise TailquoteError(
            f"Can't listen on {host}:{port}: {error}. Check --host and --port."
        ) from None
