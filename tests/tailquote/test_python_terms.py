import ast
import re
from pathlib import Path

import pytest

from tailquote.python_terms import in_python_terms

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        ("--holdout-by needs a --holdout above 0.", "holdout_by needs a `holdout` above 0."),
        ("It must count them: --family poisson.", 'It must count them: `family="poisson"`.'),
        ("As in --truncation 1e+16.", "As in `truncation=1e+16`."),
        (
            "Give --claim-id 'Claim no' --valued day. Or give --transactions in place of --valued.",
            "Give `claim_id='Claim no'` `valued=\"day\"`. Or give `transactions` in place of "
            "`valued`.",
        ),
        (
            "To convert them, give --currency ccy --rates GBP=RATE,JPY=RATE.",
            'To convert them, give `currency="ccy"` `rates="GBP=RATE,JPY=RATE"`.',
        ),
        ("So give --claim-id COLUMN --transactions.", "So give `claim_id` `transactions`."),
        (
            "Choose one with --sheet (or `sheet` in the [file] section).",
            'Choose one with `file["sheet"]`.',
        ),
        ("--truncation 5k is no column.", "truncation 5k is no column."),
        ('With no factors (--features ""), it', "With no factors (`features=[]`), it"),
        ("The claims' --layer can't be '1 --x'.", "The claims' `layers` can't be '1 --x'."),
        ("Cannot read my--file.csv.", "Cannot read my--file.csv."),
    ],
)
def test_a_flag_becomes_an_argument_and_the_users_own_text_stays(written, shown):
    assert in_python_terms(written, reading="file") == shown


def test_no_message_in_the_library_keeps_a_flag_or_takes_english_for_a_value():
    texts = [
        node.value
        for package in ("riskdata", "tailquote", "training")
        for file in (ROOT / package).rglob("*.py")
        if file.name != "python_terms.py"
        and re.search(r"--[a-z]", source := file.read_text("utf-8"))
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and "--" in node.value
    ]
    said = [in_python_terms(text) for text in texts if "`tailquote " not in text]
    assert len(said) > 100
    assert [text for text in said if re.search(r"--[a-z]", text)] == []
    values = set(re.findall(r'="([a-z]+)"`', " ".join(said)))
    assert values <= {"auto", "cpu", "cuda", "gamma", "glm", "poisson"}
