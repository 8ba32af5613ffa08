import pickle

import pytest

from app.jobs.errors import ConflictError, NotFoundError
from model_registry.errors import InvalidReferenceError, UnknownReferenceError
from riskdata.errors import RiskError, RiskFault
from tailquote.errors import TailquoteError
from tailquote.quoting.errors import UnanswerableError


@pytest.mark.parametrize(
    "error",
    [
        TailquoteError("Wrong."),
        ConflictError("finished", "Wrong."),
        NotFoundError("unknown_job", "Wrong.", field="id", value="x", allowed="an id"),
        InvalidReferenceError("Wrong.", field="name", value="!", allowed="letters"),
        UnknownReferenceError("Wrong.", value="pd", allowed="bi"),
        RiskError("Wrong.", [RiskFault(0, "age", "old", "Not a number.", "a number")]),
        UnanswerableError("given_above", 5.0, "Wrong.", "10 or more"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_an_error_crosses_processes_whole(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), "Wrong.", vars(error))
