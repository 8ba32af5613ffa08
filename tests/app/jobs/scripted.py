"""What the tests' processes run: the real worker, with a scripted fit.

Each point that a worker passes is written to a file, and it waits there while the test says so.
"""

import logging.config
import os
import signal
import time

from app.jobs.errors import FitError
from app.jobs.worker import job_lock, runner
from app.jobs.worker.main import Worker
from app.jobs.worker.signals import listen_for_stop
from app.jobs.worker.supervisor import WorkerSettings, running_worker
from app.monitoring.logs import log_config
from model_registry.verdict import Verdict
from tailquote.settings import open_registry
from tests.model_registry.bundles import mixture_bundle

STAGES = ("dequeued", "reading", "fitting", "fitted", "publishing", "published")


def parent_of_a_worker():
    with running_worker():
        signal.pause()


def worker(folder, has_gpu):
    def reach(point, meanwhile=lambda: None):
        with (folder / "points").open("a") as points:
            points.write(f"{point}\n")
        while (folder / point).exists():
            meanwhile()
            time.sleep(0.02)

    def before(point, function):
        def paused(*arguments, **named):
            reach(point)
            return function(*arguments, **named)

        return paused

    def after(point, function):
        def paused(*arguments, **named):
            result = function(*arguments, **named)
            reach(point)
            return result

        return paused

    def fit(table, config, champion, progress):
        reach("fitting", lambda: progress("Fitting: epoch 1", 0.5))
        match config.get("script"):
            case "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            case "mistake":
                raise FitError("No such kind.\0")
            case "bug":
                raise ZeroDivisionError("in a fit")
        reach("fitted")
        return mixture_bundle(), champion and Verdict(is_better=True, reason="It is scripted.")

    job_lock.JobLock.take = before("dequeued", job_lock.JobLock.take)
    runner.read_content = before("reading", runner.read_content)
    job_lock.add_version = after("publishing", job_lock.add_version)
    job_lock.JobLock.publish = after("published", job_lock.JobLock.publish)
    runner.Runner.run = after("free", runner.Runner.run)
    logging.config.dictConfig(log_config("info"))
    # An attempt warns only when it has to wait for the database.
    runner.logger.warning = after("waiting", runner.logger.warning)
    running = Worker(open_registry(), WorkerSettings(), fit, has_gpu=has_gpu)
    running.run(listen_for_stop(until_input_ends=False))
    os._exit(0)
