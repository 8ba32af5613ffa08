"""Real processes on one database. They are forked from one that has done the slow imports."""

import multiprocessing
from dataclasses import dataclass
from pathlib import Path

from tests.app.jobs import scripted
from tests.app.waiting import eventually

_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload([scripted.__name__, "app.api.application", "pytest"])


@dataclass(frozen=True)
class ScriptedWorker:
    process: multiprocessing.Process
    folder: Path

    def times_at(self, point):
        return (self.folder / "points").read_text().split().count(point)

    def wait_at(self, point, times=1):
        eventually(lambda: self.times_at(point) >= times or not self.process.is_alive(), 120)
        assert self.times_at(point) >= times

    def hold(self, point):
        (self.folder / point).touch()

    def release(self, point):
        (self.folder / point).unlink()

    def kill(self):
        self.process.kill()
        self.process.join()


class Fleet:
    def __init__(self, database_url, folder):
        self._url, self._folder, self._processes = database_url, folder, []

    def start(self, target, *arguments, host="here", **settings):
        """Processes on one `host` share a home. A lease outlasts any test, unless it is given."""
        place = {"database_url": self._url, "home": self._folder / host}
        defaults = {"worker_poll_seconds": 0.05, "worker_lease_seconds": 3600, "worker_niceness": 0}
        settings = place | defaults | settings
        environment = {f"TAILQUOTE_{name.upper()}": str(value) for name, value in settings.items()}
        process = _PROCESSES.Process(target=scripted.run, args=(environment, target, *arguments))
        process.start()
        self._processes.append(process)
        return process

    def worker(self, hold=None, *, has_gpu=False, **settings):
        folder = self._folder / f"worker{len(self._processes)}"
        folder.mkdir()
        for name in filter(None, ["points", hold]):
            (folder / name).touch()
        return ScriptedWorker(self.start(scripted.worker, folder, has_gpu, **settings), folder)

    def close(self):
        for process in self._processes:
            process.kill()
            process.join()
