"""Any valid terms get a price or a 422: never a 500, and no raw warning."""

import numpy as np
import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from model_registry.registry import Registry
from tests.model_registry.bundles import mixture_bundle

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RISK = {"region": "south", "age": 40}
AMOUNTS = [5e-324, 1e-300, 1e-6, 1.0, 5e3, 1e6, 1e12, 1e18]
CURVES = {"pareto": {"alpha": 1.2, "threshold": 1000}, "mbbefd": {"c": 3}}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('extreme') / 'registry.db'}"
    with Registry(url) as registry:
        registry.publish("bi", mixture_bundle())
    api = create_app(lambda: Registry(url))
    with TestClient(api, "http://localhost", client=("127.0.0.1", 1)) as client:
        for name, options in CURVES.items():
            body = {"name": name, "curve": name, "options": options}
            assert client.post("/v1/models", json=body).is_success
        yield client


def some(rng, **choices):
    return {name: float(rng.choice(x)) for name, x in choices.items() if rng.random() < 0.4}


def request(rng):
    model = str(rng.choice(["bi", *CURVES]))
    insured = {"sum_insured": float(rng.choice([*AMOUNTS, 1e308]))}
    risk = {"bi": RISK, "pareto": {}, "mbbefd": insured}[model]
    policy = some(rng, deductible=AMOUNTS, policy_limit=AMOUNTS)
    layer = {"attachment": float(rng.choice([0, *AMOUNTS]))} | some(rng, limit=AMOUNTS)
    route = rng.choice(["quote", "ilf", "treaty"])
    if route == "treaty":
        layer |= some(rng, aggregate_deductible=AMOUNTS, aggregate_limit=AMOUNTS)
        terms = {"severity_model": model, "layers": [layer], "risks": [{"risk": risk, **policy}]}
        return "/v1/treaties/price", terms | {"claim_count": float(rng.choice([5e-324, 1, 1e9]))}
    body = {"risk": risk, **policy} | some(rng, given_above=AMOUNTS, inflation=[0.5, 3])
    if route == "ilf":
        body |= {"basic_limit": float(rng.choice(AMOUNTS)), "limits": [1e6, None]}
    else:
        body |= {"layers": [layer], "quantiles": [0.5, 0.999], "tvar": [0.99]}
    return f"/v1/models/{model}/{route}", body


def check(client, path, body):
    reply = client.post(path, json=body)
    assert reply.status_code in (200, 422), (path, body, reply.text)


@pytest.mark.parametrize("seed", range(8))
def test_valid_terms_get_a_price_or_a_refusal(client, seed):
    rng = np.random.default_rng(seed)
    for _ in range(30):
        check(client, *request(rng))


def test_a_billion_claims_under_a_vast_aggregate_deductible(client):
    layer = {"attachment": 0, "limit": 1e12, "aggregate_deductible": 2e12}
    terms = {"severity_model": "bi", "claim_count": 1e9, "risks": [{"risk": RISK}]}
    check(client, "/v1/treaties/price", terms | {"layers": [layer]})


def test_an_ilf_whose_deductible_leaves_nothing_to_pay(client):
    terms = {"risk": {"sum_insured": 1000}, "deductible": 5000, "basic_limit": 100, "limits": [200]}
    assert client.post("/v1/models/mbbefd/ilf", json=terms).status_code == 422
