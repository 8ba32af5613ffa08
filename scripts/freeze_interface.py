"""Describe everything that callers may rely on, for later releases to be compared with.

python scripts/freeze_interface.py FILE    # `freeze.py` runs this, and so do the tests

It describes whichever tailquote Python imports, so PYTHONPATH can name an earlier checkout. It runs
every command, and so needs a process of its own.
"""

import inspect
import json
import os
import pkgutil
import re
import sys
import tomllib
import warnings
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, get_type_hints

import freeze_commands
from fastapi.testclient import TestClient
from freeze_codes import declared_codes
from freeze_shapes import Shape, of_annotation, of_examples, of_schema, shape
from pydantic import BaseModel
from pydantic_settings import BaseSettings

import tailquote
from app.api.application import create_app
from training.config import TrainingConfig
from training.kinds.table import KINDS

Interface = dict[str, dict[str, Shape]]

ROOT = Path(tailquote.__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def describe(scratch: Path) -> Interface:
    main = pkgutil.resolve_name(PROJECT["project"]["scripts"]["tailquote"])
    api = create_app()
    with TestClient(api, base_url="http://localhost", client=("127.0.0.1", 50000)) as client:
        document = client.get("/openapi.json").json()
        pages = {f"GET {path}": {} for path in ("/", "/docs") if client.get(path).is_success}
        # These two codes are made from the status, so no source file spells them.
        routing = [client.get("/nowhere").json()["code"], client.put("/healthz").json()["code"]]
    interface, codes = _http(document), declared_codes(_sources())
    interface["routes"] |= pages
    codes["Problem"] = sorted({*codes["Problem"], *routing})
    return interface | {
        "codes": {carrier: {"values": values} for carrier, values in codes.items()},
        "commands": freeze_commands.commands(main),
        "command output": freeze_commands.outputs(main, scratch),
        # After the commands, which have imported every class of settings and stored a model.
        "settings": dict(sorted(_settings(BaseSettings))),
        "python results": _python_results(),
        "python": {name: _python(getattr(tailquote, name)) for name in tailquote.__all__},
        "training config": _config(TrainingConfig)["fields"],
        "kinds": {
            name: _config(kind.options) | {"families": list(kind.families)}
            for name, kind in KINDS.items()
        },
    }


def _sources() -> Iterator[str]:
    for package in PROJECT["tool"]["setuptools"]["packages"]["find"]["include"]:
        yield from (path.read_text("utf-8") for path in sorted(ROOT.glob(f"{package}/**/*.py")))


def _http(document: dict[str, Any]) -> Interface:
    routes, responses, sent, answered = {}, {}, [], []
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            routes[route], responses[route] = _route(operation), _responses(operation["responses"])
            answered.append(operation["responses"])
            sent += [operation.get("parameters"), operation.get("requestBody")]
    schemas = document["components"]["schemas"]
    requests = _referred_to(sent, schemas)
    replies = _referred_to(answered, schemas) | (schemas.keys() - requests)
    return {
        "routes": routes,
        "responses": responses,
        "requests": {name: of_schema(schemas[name]) for name in sorted(requests)},
        "replies": {name: of_schema(schemas[name]) for name in sorted(replies)},
    }


def _route(operation: dict[str, Any]) -> Shape:
    fields = {
        f"{each['in']} {each['name']}": of_schema(each["schema"])
        | shape(required=each.get("required"))
        for each in operation.get("parameters", ())
    }
    body = operation.get("requestBody", {})
    for media, content in body.get("content", {}).items():
        fields[media] = of_schema(content["schema"]) | shape(required=body.get("required"))
    role = operation.get("x-role", "none")
    return shape(operation=operation["operationId"], role=role, fields=fields)


def _responses(responses: dict[str, Any]) -> Shape:
    bodies = {
        f"{status} {media}": of_schema(content.get("schema", {}))
        for status, response in responses.items()
        for media, content in response.get("content", {}).items()
        if status.startswith("2")
    }
    return shape(statuses=sorted(responses), fields=bodies)


def _referred_to(start: object, schemas: dict[str, Any]) -> set[str]:
    found: set[str] = set()
    while names := set(re.findall(r'#/components/schemas/([^"]+)', json.dumps(start))) - found:
        found |= names
        start = [schemas[name] for name in names]
    return found


def _config(model: type[BaseModel]) -> Shape:
    schema = model.model_json_schema()
    found = of_schema(schema, schema.get("$defs"))
    for field in found["fields"].values():
        # A kind's defaults are tuning, and a section's default repeats those of its keys.
        if model is not TrainingConfig or field.get("type") == "object":
            field.pop("default", None)
    return found


def _settings(base: type[BaseSettings]) -> Iterator[tuple[str, Shape]]:
    for model in base.__subclasses__():
        if (prefix := model.model_config["env_prefix"]).startswith("TAILQUOTE_"):
            schema = model.model_json_schema()
            fields = of_schema(schema, schema.get("$defs"))["fields"]
            yield from {(prefix + name).upper(): field for name, field in fields.items()}.items()
        yield from _settings(model)


def _python(public: Any) -> Shape:
    if not inspect.isclass(public):
        return shape(fields=dict(_arguments(public)))
    if issubclass(public, BaseException):
        return {
            "bases": [each.__name__ for each in public.__mro__ if each.__module__ == "builtins"]
        }
    # A user builds a `Layer`, but only ever receives a `Model`.
    fields = {} if public is tailquote.Model else dict(_arguments(public))
    for name, method in inspect.getmembers(public, inspect.isfunction):
        if not name.startswith("_"):
            fields[f"{name}()"] = _python(method)
    return shape(fields=fields)


def _arguments(function: Any) -> Iterator[tuple[str, Shape]]:
    hints = get_type_hints(function)
    for position, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if name == "self":
            continue
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield "*" if each.kind is each.VAR_POSITIONAL else "**", {}
            continue
        found = of_annotation(hints.get(name, Any))
        found |= {"required": True} if each.default is each.empty else {"default": each.default}
        if each.kind is not each.KEYWORD_ONLY:
            found["position"] = position
        if each.kind is not each.POSITIONAL_ONLY:
            found["keyword"] = name
        yield name, found


def _python_results() -> dict[str, Shape]:
    model, layer = tailquote.load("gamma"), tailquote.Layer(5000.0, 50_000.0)
    with warnings.catch_warnings(action="ignore", category=tailquote.ModelWarning):
        quoted = model.quote(freeze_commands.RISKS, quantiles=0.5, tvar=0.9, cdf=2000, layers=layer)
    manifest = {name: {} for name in type(model.manifest).model_fields}
    return {
        **{name: {"type": _returned(getattr(tailquote, name))} for name in ("load", "train")},
        "Layer": of_examples([{"attachment": layer.attachment, "limit": layer.limit}]),
        "Model": of_examples([{"name": model.name, "version": model.version}]),
        "Model.manifest": {"fields": manifest},
        "Model.quote": freeze_commands.columns(quoted),
    }


def _returned(function: Any) -> str:
    return of_annotation(get_type_hints(function)["return"])["type"]


def render(interface: Interface) -> str:
    """JSON with a line for each route, class or command."""

    def section(entries: dict[str, Shape]) -> str:
        return ",\n".join(
            f"  {json.dumps(name)}: {json.dumps(entry, separators=(',', ':'), default=str)}"
            for name, entry in entries.items()
        )

    sections = (f' "{name}": {{\n{section(entries)}\n }}' for name, entries in interface.items())
    return "{\n" + ",\n".join(sections) + "\n}\n"


if __name__ == "__main__":
    for variable in [name for name in os.environ if name.startswith("TAILQUOTE_")]:
        del os.environ[variable]
    with TemporaryDirectory() as home:
        os.environ.update(
            TAILQUOTE_HOME=home, TAILQUOTE_ACCESS_LOG="0", TAILQUOTE_WORKER_NICENESS="0"
        )
        text = render(describe(Path(home)))
    Path(sys.argv[1]).write_text(text, encoding="utf-8")
