"""Loaded by schemathesis. Random names would stop every request at a 404, so most are made real."""

import json
import os
import zlib

import schemathesis

KNOWN = json.loads(os.environ["KNOWN"])
MODELS = sorted(KNOWN["risks"])
TERMS = {"severity_model": "heavy", "layers": [{"attachment": 1e4, "limit": 1e5}]}
PORTFOLIO = b"region,age,expected_claims\nsouth,40,2\nnorth,20,1\n"


@schemathesis.hook
def before_call(context, case, kwargs):
    choice = zlib.crc32(repr((case.path_parameters, case.body)).encode())
    if choice % 8 == 0:
        return
    model = MODELS[choice // 8 % len(MODELS)]
    if case.method.upper() == "DELETE":
        model = "spare"  # The others are still needed.
    identifier = KNOWN["job" if case.path.startswith("/v1/jobs") else "dataset"]
    names = {"ref": model, "name": "spare", "alias": "trial", "id": identifier}
    names["code"] = "few_claims"
    case.path_parameters = {name: names[name] for name in case.path_parameters or {}}
    if isinstance(case.body, dict):
        case.body = _made_real(case.body, model)
        if "severity_model" in case.body and choice % 2:
            # A treaty has so many terms that some two nearly always conflict.
            risks = [{"risk": KNOWN["risks"]["heavy"], "expected_claims": 1}]
            case.body = TERMS | {"risks": risks}


def _made_real(body, model):
    risk = KNOWN["risks"][model]
    real = {
        "risk": risk,
        "severity_model": model,
        "frequency_model": "poisson",
        "model": "spare",
        "dataset": KNOWN["dataset"],
    }
    if "file" in body:
        form = {"file": PORTFOLIO, "terms": json.dumps(TERMS), "reading": "{}"}
        return {name: form.get(name, value) for name, value in body.items()}
    # A value of the wrong type is what schemathesis means to send, and stays.
    body = body | {name: real[name] for name in real if type(body.get(name)) is type(real[name])}
    if isinstance(body.get("risks"), list):
        body["risks"] = [_real_risk(each, risk, "severity_model" in body) for each in body["risks"]]
    return body


def _real_risk(item, risk, is_in_treaty):
    if not isinstance(item, dict):
        return item
    return {"expected_claims": 1} | item | {"risk": risk} if is_in_treaty else risk
