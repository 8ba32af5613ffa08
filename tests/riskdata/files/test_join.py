import pytest

from riskdata.errors import DataError
from riskdata.files.join import Key, add_policies, count_claims
from riskdata.files.read import read_bytes

CLAIMS = "policy,amount\nb2 ,10.5\nZ9,20\nA1,30\n,40\nB2,50\n"
POLICIES = "Number;value;rate\nA1;1.500;0,5\nB2;2.250;0,25\nC3;900;1\n;7;1\n"
KEYS = [Key("policy", "number")]


def tables(claims=CLAIMS, policies=POLICIES):
    return read_bytes(claims.encode(), "claims.csv"), read_bytes(policies.encode(), "policies.csv")


def test_claims_keep_their_order_and_each_file_its_decimal_mark():
    table = add_policies(*tables(), KEYS, strict=False)
    assert table.numbers("amount").tolist() == [10.5, 30, 50]
    assert table.numbers("value").tolist() == [2250, 1500, 2250]
    assert table.left_out[0].row_numbers.tolist() == [3, 5]
    assert "not in policies.csv: 2 (rows 3, 5)" in table.notes[0]
    assert "3 claims to 2 of the 4 policies" in table.notes[1]


def test_strict_refuses_a_claim_with_no_policy():
    with pytest.raises(DataError, match=r"row 3, column 'policy': 'Z9' is not in policies\.csv"):
        add_policies(*tables(), KEYS, strict=True)


def test_a_bad_cell_is_located_in_the_file_that_it_came_from():
    table = add_policies(*tables(policies=POLICIES.replace("1.500", "tbc")), KEYS, strict=False)
    with pytest.raises(DataError, match=r"policies\.csv, row 2, column 'value'"):
        table.take([1, 2]).numbers("value")


def test_a_repeated_policy_doubles_no_claim():
    table = add_policies(*tables(policies=POLICIES + "B2;2.250;0,25\n"), KEYS, strict=False)
    assert len(table) == 3
    assert "repeat a key: 1 (rows 6)" in table.notes[0]


def test_policies_that_share_a_key_and_differ_are_refused_until_the_key_tells_them_apart():
    both = tables("policy,year,amount\n7,2024,5\n", "policy,year,age\n7,2023,40\n7,2024,41\n")
    with pytest.raises(DataError, match="duplicate key '7' in rows 2, 3, which differ in 'year'"):
        add_policies(*both, [Key("policy", "policy")], strict=False)
    table = add_policies(*both, [Key("policy", "policy"), Key("year", "year")], strict=False)
    assert table.frame.rows() == [("7", "2024", "5", "41")]


@pytest.mark.parametrize("spelling", ["09950", "9950", "9950.0"])
def test_keys_match_whatever_a_spreadsheet_did_to_their_zeros(spelling):
    claims = "policy,amount\n09950,1\n9950,2\n9950.0,3\n99500,4\nA7,5\n"
    both = tables(claims, f"number,age\n{spelling},40\n995,50\nA7,60\n")
    assert add_policies(*both, KEYS, strict=False).numbers("age").tolist() == [40, 40, 40, 60]
    assert count_claims(*both, KEYS, "n", strict=False).numbers("n").tolist() == [3, 0, 1]


def test_a_key_that_could_be_either_of_two_policies_matches_only_as_it_is_spelt():
    both = tables("policy,amount\n7,5\n07,6\n", "number,age\n007,40\n07,50\n")
    table = add_policies(*both, KEYS, strict=False)
    assert table.numbers("age").tolist() == [50]
    assert "1 would match more than one policy" in table.notes[0]


def test_a_column_in_both_files_is_kept_twice_only_if_they_disagree():
    both = tables("policy,area,age\n7,N,41\n", "number,area,Age\n7,N,40\n")
    assert add_policies(*both, KEYS, strict=False).columns == [
        "policy",
        "area",
        "age",
        "Age_policy",
    ]


def test_counts_keep_the_policies_that_had_no_claim():
    table = count_claims(*tables(), KEYS, "claims", strict=False)
    assert table.numbers("claims").tolist() == [1, 2, 0, 0]
    with pytest.raises(DataError, match="has a column 'amount' already"):
        count_claims(*tables(), KEYS, "amount", strict=False)
