from pathlib import Path

import numpy as np
import polars as pl
import pytest

from riskdata.encoding.encoder import Encoder
from riskdata.files.read import read_table
from riskdata.inference.infer import infer_schema
from riskdata.inference.leakage import leakage_warnings
from riskdata.table import Table

SHARED = Path(__file__).parents[4] / "shared" / "data"
RANDOM = np.random.default_rng(0)
RISK, CHANCE = RANDOM.normal(size=2000), RANDOM.random(2000)
AMOUNT = np.exp(8 + RISK + RANDOM.normal(size=2000)).round(2)
COUNT = RANDOM.poisson(0.08, 2000)


def warnings(table, target):
    schema = infer_schema(table, reserved=[target])
    risks = Encoder(schema).encode_table(table).matrix
    return list(leakage_warnings(schema, risks, table.numbers(target), target))


@pytest.mark.parametrize(
    ("target", "factor"),
    [
        (AMOUNT, AMOUNT * (0.6 + 0.4 * CHANCE)),
        (AMOUNT, np.where(CHANCE < 0.4, AMOUNT, 0)),
        (AMOUNT, np.array(["S", "M", "L", "XL"])[np.digitize(AMOUNT, [1000, 3000, 9000])]),
        (COUNT, np.where(COUNT > 0, AMOUNT, np.nan)),
    ],
    ids=["part paid", "paid once closed", "size band", "cost beside count"],
)
def test_what_is_known_only_after_the_claim_is_named_and_a_strong_factor_is_not(target, factor):
    frame = pl.DataFrame({"incurred": target, "risk": RISK, "after": factor})
    (warning,) = warnings(Table.from_frame(frame, "claims"), "incurred")
    assert warning.startswith("'after' all but gives 'incurred' away")


@pytest.mark.skipif(not SHARED.exists(), reason="needs the real books")
def test_no_real_book_raises_a_false_alarm():
    for path in SHARED.glob("*.csv*"):
        if ".train" not in path.name:
            target = "nclaims" if "policies" in path.name else "amount"
            assert warnings(read_table(path), target) == [], path.name
