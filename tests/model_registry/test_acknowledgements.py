from datetime import UTC, datetime

import pytest

from model_registry.errors import AcknowledgementError
from model_registry.registry import Registry
from tests.frozen.test_frozen import FOLDERS, restore
from tests.model_registry.bundles import mixture_bundle, warned


def test_the_first_acknowledgement_is_kept_for_one_version_in_a_migrated_database(
    database_url, tmp_path
):
    restore(FOLDERS[0], database_url, tmp_path / "frozen.db")
    with Registry(database_url) as registry:
        assert registry.load("water@1").acknowledgements == ()
        for _ in range(2):
            registry.publish("bi", warned(mixture_bundle(), "few_claims", "rows_totals"))
        before = datetime.now(UTC)
        made = registry.acknowledge("bi", "few_claims", " It's\nfine. ", by="user:ann")

        assert (made.reason, made.acknowledged_by) == ("It's fine.", "user:ann")
        assert before <= made.acknowledged_at <= datetime.now(UTC)
        assert registry.acknowledge("bi@1", "few_claims", "Again.", by="user:bob") == made
        assert registry.load("bi@1").predictor().unacknowledged == ("rows_totals",)
        assert registry.load("bi@2").predictor().unacknowledged == ("few_claims", "rows_totals")


@pytest.mark.parametrize(
    ("code", "reason", "words"),
    [
        ("heavy_tail", "Fine.", "It has 'few_claims'"),
        ("few_claims", " ", "Give a reason"),
        ("few_claims", "a\0b", "printable"),
    ],
)
def test_a_wrong_code_or_reason_is_refused(registry, code, reason, words):
    registry.publish("bi", warned(mixture_bundle(), "few_claims"))
    with pytest.raises(AcknowledgementError, match=words):
        registry.acknowledge("bi", code, reason, by="user:ann")
    assert registry.load("bi").acknowledgements == ()
