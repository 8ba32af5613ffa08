"""The same terms give the same figures, or the same fault, over HTTP, by command and in Python."""

import inspect
import json
import math
import re
from pathlib import Path

import polars as pl
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from pydantic_core import to_jsonable_python

from app.api.schemas.quote_responses import RiskQuote
from model_registry.bundle import GRAPH_FILE, REPLICATE_FILE, Bundle
from tailquote import Layer, Model, TailquoteError, burn, define, load, treaty
from tailquote.arguments import Terms
from tailquote.declaring import terms_of
from tailquote.experience.terms import BurnTerms
from tailquote.messages import MARK, as_field, as_flag
from tailquote.quoting.measures import LISTED
from tailquote.quoting.terms import Basis, TableTerms
from tailquote.treaties.terms import TreatyFileTerms
from tests.model_registry.bundles import changed
from training.data.renewal_files import motor_listing, motor_years

pytestmark = pytest.mark.filterwarnings("ignore::tailquote.ModelWarning")
FROZEN = Path(__file__).parents[1] / "frozen/release-17ba0fc"
FLAG = re.compile(rf"(?<![\w-])--[a-z]|{MARK}")
EXAMPLES = settings(
    max_examples=40,
    phases=[Phase.generate],
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
RISK = {"listed": "yes", "sum_insured": 400_000}


def term(*choices):
    """Each choice is a term as JSON has it, as it is typed, and as a Python value."""
    return st.sampled_from(
        [each if isinstance(each, tuple) else (each, str(each), each) for each in choices]
    )


def mostly(good, bad):
    return st.one_of(*[good] * 8, bad)


LAYER = {"attachment": 2e4, "limit": 5e4}
QUOTES = {
    "quantiles": mostly(term(([0.5, 0.995], "50%,99.5%", (0.5, 0.995))), term(([2], "2", 2))),
    "tvar": term(([0.9], "0.9", 0.9)),
    "cdf": term(([1e4], "10k", 1e4), ([-1], "-1", -1)),
    "layers": mostly(
        term(([LAYER], "50k xs 20,000", Layer(2e4, 5e4))),
        term(([{"attachment": 1, "limit": 0}], "0 xs 1", Layer(1, 0))),
    ),
    "given_above": mostly(term((5e3, "5k", 5e3)), term(-1)),
    "inflation": mostly(term(1.05), term(0.05)),
    "deductible": mostly(term((1500, "1.5k", 1500)), term(-5)),
    "deductible_share": mostly(term((0.02, "2%", 0.02)), term(2)),
    "policy_limit": mostly(term((1e5, "0.1m", 1e5), (None, "unlimited", math.inf)), term(0)),
    "frequency": mostly(term("poisson"), term("gamma")),
    "exposure": mostly(term(0.5), term(0)),
    "uncertainty": term(True),
}
TREATIES = {
    "claims": mostly(term(9), term(-1)),
    "quota_share": mostly(term((0.3, "30%", 0.3)), term((1.3, "130%", 1.3))),
    "levels": mostly(term(([0.9], "90%", 0.9)), term(([1], "1", 1))),
    "subject_premium": mostly(term((8e7, "80m", 8e7)), term(0)),
    "overdispersion": mostly(term(0.1), term(11)),
    "variance_to_mean": term(2),
    "inflation": term(1.1),
}
BURNS = {
    "threshold": mostly(term((2.5e5, "250k", 2.5e5)), term(-1)),
    "subject_premium": mostly(term((8e7, "80m", 8e7)), term(0)),
    "counts_above": term((5e5, "0.5m", 5e5)),
}
TOWERS = term(
    ([{"attachment": 1e6, "limit": 1e6}], "1m xs 1m", Layer(1e6, 1e6)),
    (
        [LAYER | {"aggregate_deductible": 1e4, "reinstatements": [1, 1], "share": 0.25}],
        "50k xs 20k; aad 10k; reinstatements 2 at 100%; share 25%",
        LAYER | {"aggregate_deductible": "10k", "reinstatements": (1, 1), "share": 0.25},
    ),
    ([{"attachment": 5, "reinstatements": [1]}], *["unlimited xs 5; reinstatements 100%"] * 2),
)


@pytest.fixture
def models(tailquote, client, refresh, tmp_path):
    for name in ("capped", "gamma", "poisson"):
        assert tailquote("models", "import", FROZEN / f"{name}.zip", "--name", name).code == 0
    define("curve", curve="pareto", options={"alpha": 2, "threshold": "10k"})
    refresh()
    pl.DataFrame([RISK]).write_csv(tmp_path / "risk.csv")


def in_each_form(terms):
    fields = {as_field(name).strip("`"): each[0] for name, each in terms.items()}
    flags = [as_flag(x) + ("" if y[0] is True else f"={y[1]}") for x, y in terms.items()]
    return fields, flags, {name: each[2] for name, each in terms.items()}


def outcomes(reply, command, call):
    """Python's result, or None once all three are seen to refuse, each in its own words."""
    assert not FLAG.search(reply.text)
    if reply.status_code == 200:
        assert command.code == 0, command.err
        return call()
    with pytest.raises(TailquoteError) as caught:
        call()
    raised, faults = str(caught.value), reply.json()["errors"]
    printed = re.search(r"Error: (.*)", command.refusal())[1]
    assert reply.status_code == 422
    assert not FLAG.search(raised)
    if reply.json()["code"] == "invalid_request":
        name = raised.split()[0]
        assert as_field(name).strip("`") in {re.split(r"[.\[]", x["field"])[0] for x in faults}
        assert printed.startswith(as_flag(name))
    else:
        texts = printed, raised, faults[0]["message"]
        assert len({re.sub(r"`.*?`|--[a-z-]+( poisson| \d+)?", "", x) for x in texts}) == 1
    return None


def without_messages(tree):
    if isinstance(tree, dict):
        return {x: without_messages(y) for x, y in tree.items() if x not in ("message", "inputs")}
    return list(map(without_messages, tree)) if isinstance(tree, list) else tree


def columns_of(quote):
    """A reply's figures under the headings that the manual gives them."""
    found = {"mean": quote["mean"]}
    for name, start in (("quantiles", "quantile"), ("tvar", "tvar")):
        found |= {f"{start}_{each['level']}": each["value"] for each in quote[name]}
    found |= {f"cdf_{each['amount']:g}": each["probability"] for each in quote["cdf"]}
    for each in quote.get("limits", ()):
        found[f"ilf_{each['limit']:.0f}"] = each["factor"]
    ranges, layer = quote.get("uncertainty", {}), "layer_50000_xs_20000_"
    for start, own in (("", quote), ("annual_", quote.get("annual", {}))):
        found |= {start + x: own[x] for x in ("expected_claims", "expected_loss") if x in own}
        for each in own.get("layers", ()):
            found |= {layer + start + x: y for x, y in each.items() if x not in LAYER}
    for start, own in (("", ranges), *((layer, each) for each in ranges.get("layers", ()))):
        for name in {"mean", "expected_loss", "annual_expected_loss"} & set(own):
            found |= {f"{start}{name}_{end}": figure for end, figure in own[name].items()}
    return found


@EXAMPLES
@given(
    st.fixed_dictionaries({}, optional=QUOTES), st.sampled_from(["capped", "gamma"]), st.booleans()
)
def test_a_quote(models, client, tailquote, tmp_path, terms, name, with_ilfs):
    if with_ilfs:
        terms |= {"ilf": ([2e5], "200k", 2e5), "basic_limit": (1e4, "10k", 1e4)}
    fields, flags, arguments = in_each_form(terms)
    reply = client.post(f"/v1/models/{name}/quotes", json={"risks": [RISK], **fields})
    command = tailquote(
        "score", name, tmp_path / "risk.csv", "-o", tmp_path / "out.parquet", *flags
    )
    quoted = outcomes(reply, command, lambda: load(name).quote(RISK, **arguments))
    if quoted is not None:
        expected = columns_of(quote := reply.json()["results"][0])
        for table in (quoted, pl.read_parquet(tmp_path / "out.parquet")):
            assert {each: table[each][0] for each in expected} == pytest.approx(expected, rel=1e-12)
            codes = re.findall(r"(?:^|\| )(\w+): ", table["warnings"][0] or "")
            assert codes == [each["code"] for each in quote["warnings"]]
        assert not FLAG.search(quoted["warnings"][0] or "")


@settings(EXAMPLES, max_examples=20)
@given(
    st.fixed_dictionaries(
        {"layers": TOWERS, "claims": TREATIES["claims"]},
        optional={x: y for x, y in TREATIES.items() if x != "claims"},
    )
)
def test_a_treaty(models, client, tailquote, terms):
    fields, flags, arguments = in_each_form(terms)
    body = {"severity_model": "curve", "whole_tower": False, **fields}
    reply = client.post("/v1/treaties/price", json=body)
    command = tailquote("treaty", "curve", "--no-whole-tower", "--json", *flags)
    price = outcomes(reply, command, lambda: treaty("curve", whole_tower=False, **arguments))
    if price is not None:
        results = reply.json(), command.json(), to_jsonable_python(price)
        assert len({json.dumps(without_messages(each)) for each in results}) == 1
        assert not FLAG.search(str(price))


@pytest.fixture
def experience(client, tmp_path):
    ids = {}
    for name, frame in (("listing", motor_listing()), ("years", motor_years())):
        frame.write_csv(file := tmp_path / f"{name}.csv")
        upload = client.post("/v1/datasets", files={"file": (file.name, file.read_bytes())})
        ids[name] = upload.json()["id"]
    return ids


@settings(EXAMPLES, max_examples=12)
@given(st.fixed_dictionaries({"layers": TOWERS}, optional=BURNS))
def test_a_burning_cost(experience, client, tailquote, tmp_path, terms):
    fields, flags, arguments = in_each_form(terms)
    listing, years = tmp_path / "listing.csv", tmp_path / "years.csv"
    columns = {"amount": "incurred", "date": "loss_date"}
    reply = client.post("/v1/experience/burn", json=experience | fields | {"columns": columns})
    flags += ["--amount=incurred", "--date=loss_date", "--years", years, "--json"]
    command = tailquote("burn", listing, *flags)
    cost = outcomes(reply, command, lambda: burn(listing, years=years, **columns, **arguments))
    if cost is not None:
        results = reply.json(), command.json(), to_jsonable_python(cost)
        assert len({json.dumps(without_messages(each)) for each in results}) == 1


@pytest.mark.parametrize(
    ("declaration", "function"),
    [(TableTerms, Model.quote), (TreatyFileTerms, treaty), (BurnTerms, burn)],
)
def test_a_functions_signature_has_every_declared_term_with_its_default(declaration, function):
    arguments = inspect.signature(function).parameters
    for each in terms_of(declaration):
        default = arguments[each.name].default
        if default not in (None, (), inspect.Parameter.empty):
            assert to_jsonable_python(default) == each.field.default, each.name


def test_the_other_methods_and_the_reply_have_what_is_declared():
    assert set(Terms.__annotations__) == {"reading", *(each.name for each in terms_of(Basis))}
    for measure in LISTED:
        shape = RiskQuote.__annotations__[measure.name]
        while not hasattr(shape, "__annotations__"):
            (shape,) = shape.__args__
        assert {each.name for each in measure.figures} < set(shape.__annotations__)


def test_a_tables_annual_cost_is_its_claims_times_their_mean_at_each_rows_exposure(
    models, registry
):
    column, counts = "Years", registry.load("poisson").bundle
    registry.publish("poisson", changed(counts, config={"exposure": "years"}), promote=True)
    risks = pl.DataFrame([RISK, RISK | {"listed": "no"}]).with_columns(pl.Series(column, [0.5, 0]))
    rates, means = (load(name).quote(risks)["mean"] for name in ("poisson", "gamma"))

    own = load("gamma").quote(risks, frequency=load("poisson"), exposure=column)
    assert own["annual_expected_loss"].to_list() == pytest.approx([0.5 * rates[0] * means[0], 0])
    unit = load("gamma").quote(risks, frequency="poisson")
    assert unit["annual_expected_claims"].to_list() == rates.to_list()
    assert f'give `exposure="{column}"`' in unit["warnings"][0]


def test_a_share_of_the_sum_insured_has_the_ranges_of_its_amount(models, registry):
    capped = registry.load("capped").bundle
    refits = {REPLICATE_FILE.format(at): capped.files[GRAPH_FILE] for at in range(2)}
    families = {"replicate_families": (capped.manifest.family,) * 2}
    manifest = capped.manifest.model_copy(update=families)
    registry.publish("capped", Bundle.seal(manifest, {**capped.files, **refits}), promote=True)
    risks = pl.DataFrame([RISK, RISK | {"sum_insured": 100_000}])
    asked = {"layers": "50k xs 1k", "uncertainty": True}
    shared = load("capped").quote(risks, deductible="2%", **asked)
    assert shared["mean_low"].null_count() == 0
    for row, amount in enumerate((8000, 2000)):
        alone = load("capped").quote(risks[row], deductible=amount, **asked)
        assert shared.row(row) == pytest.approx(alone.row(0))


def test_pythons_faults_name_its_own_arguments(models):
    terms = {"layers": "1m xs 1m", "claims": 1}
    assert treaty("curve", uncertainty=pl.Series([False]).to_numpy()[0], **terms).refits == 0
    with pytest.raises(TailquoteError, match=r"^frequency can't be 3"):
        treaty("curve", frequency=3, **terms)


def test_an_earlier_releases_warnings_and_a_bad_file_name_no_flag_over_http(
    tailquote, client, refresh
):
    for file in FROZEN.glob("*.zip"):
        tailquote("models", "import", file, "--name", file.stem.replace("_", "-"))
    refresh()
    for model in client.get("/v1/models").json()["models"]:
        assert not FLAG.search(client.get(f"/v1/models/{model['name']}").text)
        assert not FLAG.search(load(model["name"]).manifest.model_dump_json())

    ambiguous = {"file": ("risks.csv", b"listed;sum_insured\nyes;1.234\n")}
    terms = {"terms": json.dumps({"severity_model": "gamma", "claim_count": 1, "layers": [LAYER]})}
    reply = client.post("/v1/treaties/price-file", files=ambiguous, data=terms)
    assert '`"reading.decimal": ","`' in reply.json()["detail"]
