"""Several serving processes, of which one that dies is replaced at once."""

from uvicorn.supervisors import multiprocess


class _Process(multiprocess.Process):
    def start(self) -> None:
        super().start()
        # While the parent holds this end too, a ping to a dead child waits out its whole timeout.
        self.child_conn.close()


def notice_deaths_at_once() -> None:
    multiprocess.Process = _Process  # type: ignore[misc]
