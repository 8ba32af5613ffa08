from concurrent.futures import ThreadPoolExecutor

from anyio import to_thread

from tests.app.waiting import eventually
from tests.model_registry.bundles import RISK


def test_writes_that_wait_take_no_threads_from_other_work(client, registry):
    shared = client.portal.call(to_thread.current_default_thread_limiter)
    own, path = client.app.state.store.threads._limiter, "/v1/models/bi/aliases/live"
    with ThreadPoolExecutor(6) as threads:
        with registry.database.writing():
            moves = [threads.submit(client.put, path, json={"version": 1}) for _ in range(6)]
            eventually(lambda: own.statistics().tasks_waiting == 2, 20)
            assert shared.borrowed_tokens == 0
            assert client.post("/v1/models/bi@2/quote", json={"risk": RISK}).is_success
        assert all(move.result().is_success for move in moves)
