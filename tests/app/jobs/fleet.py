"""Real processes on one database."""

import multiprocessing
from dataclasses import dataclass
from pathlib import Path

from tests.app import forked
from tests.app.jobs import scripted
from tests.app.waiting import eventually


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
        process = forked.start(target, *arguments, **place | defaults | settings)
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
