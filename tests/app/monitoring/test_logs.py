import json
import logging
import sys

from app.monitoring.logs import JsonFormatter


def test_an_unforeseen_error_is_logged_by_its_place_and_not_its_text():
    level = "Private Lane"
    try:
        float(level)
    except ValueError:
        record = logging.makeLogRecord({"msg": "Failed\nbadly", "exc_info": sys.exc_info()})

    text = JsonFormatter().format(record)

    assert level not in text
    assert "\n" not in text
    assert json.loads(text)["error"] == "ValueError"
    assert "test_logs.py" in json.loads(text)["stack"][0]


def test_a_request_id_that_is_not_plain_is_replaced(client):
    replies = [client.get("/nowhere", headers={"X-Request-ID": 'a"b'}) for _ in range(2)]

    assert len({'a"b', *(reply.headers["x-request-id"] for reply in replies)}) == 3
    assert 'operation="other",status="404"} 2.0' in client.get("/metrics").text


def test_a_bad_setting_is_named(tailquote, monkeypatch):
    monkeypatch.setenv("TAILQUOTE_CACHED_VERSIONS", "lots")

    assert "TAILQUOTE_CACHED_VERSIONS can't be 'lots'" in tailquote("models", "list").refusal()
