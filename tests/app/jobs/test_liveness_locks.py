import sys

from app.jobs.worker.liveness_locks import LivenessLocks


def test_with_no_file_locks_a_worker_is_never_taken_for_dead(tmp_path, monkeypatch):
    locks = LivenessLocks(tmp_path / "workers")
    with monkeypatch.context() as windows:
        windows.setattr(sys, "platform", "win32")
        windows.setitem(sys.modules, "fcntl", None)
        with locks.held_by("first"):
            assert not locks.has_died("first")
        assert not locks.has_died("first")
    assert locks.has_died("first")
