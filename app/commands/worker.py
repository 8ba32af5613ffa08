"""`tailquote worker`"""

import logging.config
import os
from typing import Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json
from tailquote.own_packages import importing_training


def worker(
    until_input_ends: Annotated[
        bool, typer.Option("--until-input-ends", help="Stop when standard input closes.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run training jobs, one at a time, until stopped. Logs are JSON, on standard error."""
    from app.jobs.worker.signals import listen_for_stop
    from app.jobs.worker.supervisor import WorkerSettings
    from app.monitoring.logs import log_config
    from tailquote.settings import open_registry

    settings = WorkerSettings.read()
    # First, because on Linux it reaches only the threads that start later.
    if hasattr(os, "nice"):
        os.nice(settings.worker_niceness)
    logging.config.dictConfig(log_config(settings.log_level))
    with importing_training():
        from app.jobs.worker import fitting
    from app.jobs.worker.main import Worker

    with open_registry() as registry:
        has_gpu = fitting.has_gpu()
        running = Worker(registry, settings, fitting.fit, has_gpu=has_gpu)
        if as_json:
            print_json({"worker": running.id, "has_gpu": has_gpu})
        running.run(listen_for_stop(until_input_ends=until_input_ends))
    # The job has been handed back, but Python would wait for its thread to end a long step.
    os._exit(0)
