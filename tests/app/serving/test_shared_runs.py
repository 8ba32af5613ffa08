import asyncio

import numpy as np
import pytest

from app.serving.shared_runs import SharedRuns


class Multiplying:
    def __init__(self, factor):
        self.factor, self.runs = factor, []

    def parameters(self, matrix):
        self.runs.append(len(matrix))
        return self.factor * matrix


def column(*values):
    return np.array(values, dtype=float)[:, None]


def test_quotes_that_arrive_together_share_a_run_of_their_own_version():
    runs, double, triple = SharedRuns(), Multiplying(2), Multiplying(3)
    asked = [(double, column(1)), (triple, column(2)), (double, column(3, 4)), (double, column())]

    async def together_then_alone():
        together = await asyncio.gather(*(runs.parameters(*each) for each in asked))
        return [*together, await runs.parameters(double, column(5))]

    found = asyncio.run(together_then_alone())

    assert [each.ravel().tolist() for each in found] == [[2], [6], [6, 8], [], [10]]
    assert (double.runs, triple.runs) == ([3, 1], [1])


def test_a_quote_that_is_cancelled_leaves_the_others_their_own_rows():
    runs, double = SharedRuns(), Multiplying(2)

    async def cancel_the_first():
        tasks = [asyncio.create_task(runs.parameters(double, column(x))) for x in (1, 2, 3)]
        await asyncio.sleep(0)
        tasks[0].cancel()
        return await asyncio.gather(*tasks[1:])

    assert [each.item() for each in asyncio.run(cancel_the_first())] == [4, 6]


def test_the_server_is_busy_only_while_quotes_find_others_waiting():
    runs, double, triple = SharedRuns(), Multiplying(2), Multiplying(3)

    async def is_busy_after(*predictors):
        await asyncio.gather(*(runs.parameters(each, column(1)) for each in predictors))
        return runs.is_busy

    assert asyncio.run(is_busy_after(double, triple))
    assert not asyncio.run(is_busy_after(double))


@pytest.mark.parametrize(("delays", "sizes"), [([0, 3], [1, 1]), ([0, 0, 3, 9], [3, 1])])
def test_only_a_run_with_company_waits_for_stragglers_and_not_for_long(delays, sizes):
    runs, double = SharedRuns(), Multiplying(2)

    async def quote_after(turns):
        for _ in range(turns):
            await asyncio.sleep(0)
        return (await runs.parameters(double, column(turns))).item()

    async def quote_all():
        return await asyncio.gather(*map(quote_after, delays))

    assert asyncio.run(quote_all()) == [2 * each for each in delays]
    assert double.runs == sizes
