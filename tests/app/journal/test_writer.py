import os
import resource
import signal
import time

import pytest

from app.journal import writer
from app.journal.entries import Exchange, JournalReader
from app.monitoring.metrics import ServerMetrics
from tailquote.settings import Settings


class Journal:
    def __init__(self, folder, **settings):
        self.folder, self._metrics = folder, ServerMetrics()
        self.writer = writer.JournalWriter(Settings(journal=folder, **settings), self._metrics)

    def add(self, identifier, size=0):
        bodies = [b'{"risk":\r\n', b'"%s"}' % (b"x" * size)], [b"{}"]
        path = "/v1/models/bi/quote"
        self.writer.add(Exchange(identifier, 0.0, "local", "admin", path, 200, None, *bodies))

    def ids(self):
        reader = JournalReader([self.folder])
        found = [entry.id for entry in reader.entries()]
        assert not reader.damaged
        return found

    def written_and_lost(self):
        counters = self._metrics.journal_written, self._metrics.journal_lost
        return [counter.collect()[0].samples[0].value for counter in counters]


def test_files_rotate_are_private_and_are_whole_after_a_stop(tmp_path):
    journal = Journal(tmp_path / "journal", journal_file_mib=1)
    with journal.writer.writing():
        for identifier in "abcde":
            journal.add(identifier, 600_000)

    assert journal.ids() == list("abcde")
    assert [file.stat().st_mode & 0o777 for file in journal.folder.iterdir()] == [0o600] * 3
    assert journal.folder.stat().st_mode & 0o777 == 0o700


def test_processes_that_share_a_folder_share_no_file(tmp_path):
    for journal in (Journal(tmp_path), Journal(tmp_path)):
        journal.add("a")
        journal.writer.flush()

    assert len(list(tmp_path.iterdir())) == 2


def test_what_a_full_queue_turns_away_is_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "MOST_WAITING_BYTES", 15_000)
    journal = Journal(tmp_path)
    for identifiers in ("abcd", "e"):
        for identifier in identifiers:
            journal.add(identifier, 10_000)
        journal.writer.flush()

    assert journal.ids() == list("abe")
    assert journal.written_and_lost() == [3, 2]


def test_a_write_that_fails_partway_is_counted_and_spoils_no_other(tmp_path):
    journal, limits = Journal(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    journal.add("before")
    journal.writer.flush()
    journal.add("lost", 2**24)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, limits[1]))
    try:
        journal.writer.flush()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    journal.add("after")
    journal.writer.flush()

    assert journal.ids() == ["before", "after"]
    assert journal.written_and_lost() == [2, 1]


@pytest.mark.parametrize(("days", "left"), [(None, 3), (7, 2)])
def test_only_expired_journal_files_are_deleted(tmp_path, days, left):
    for name, age in {"quotes-old.jsonl": 8, "quotes-new.jsonl": 6, "notes.txt": 8}.items():
        (tmp_path / name).touch()
        os.utime(tmp_path / name, (time.time() - age * 86_400,) * 2)

    Journal(tmp_path, journal_days=days).writer.delete_expired()

    assert len(list(tmp_path.iterdir())) == left
    assert (tmp_path / "quotes-old.jsonl").exists() == (days is None)


def test_a_folder_that_cant_be_written_stops_the_start(tailquote, tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("TAILQUOTE_JOURNAL", str(tmp_path / "file" / "journal"))

    assert "TAILQUOTE_JOURNAL" in tailquote("serve", "--port", 18_766).refusal()
