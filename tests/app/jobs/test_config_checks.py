"""A job's config is checked against its data set's columns at submission."""

from types import SimpleNamespace

import pytest

from app.jobs.config_checks import settle_config
from app.jobs.errors import MistakeError

DATASET = SimpleNamespace(id="0", name="c.csv", columns=("amount", "excess"), reading={})


@pytest.mark.parametrize("setting", ["target", "weight", "exposure", "censored", "truncation"])
def test_a_column_that_the_data_set_lacks_is_refused(setting):
    with pytest.raises(MistakeError, match=f"no column 'absent'.*config's {setting}"):
        settle_config({"target": "amount", setting: "absent"}, DATASET, inherited=False)


@pytest.mark.parametrize("truncation", [500, "500", "Excess", None])
def test_a_truncation_is_a_column_or_an_amount(truncation):
    config = {"target": "amount", "truncation": truncation}
    assert settle_config(config, DATASET, inherited=False)["truncation"] == truncation


def test_a_champion_s_claim_id_is_needed_for_sizes_but_not_for_claims_already_counted():
    config = {"target": "amount", "claim_id": "claim", "transactions": True}
    with pytest.raises(MistakeError, match="champion's claim_id"):
        settle_config(config, DATASET, inherited=True)
    counts = settle_config(config | {"family": "poisson"}, DATASET, inherited=True)
    assert counts.keys() == {"target", "family", "file"}
