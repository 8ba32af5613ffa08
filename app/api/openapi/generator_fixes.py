"""Restate the OpenAPI document in the forms that client generators get right.

No change here alters what the server takes or gives. `openapi/README.md` says what each is for.
"""

from collections.abc import Iterator
from typing import Any, get_args

from app.jobs.records import Device, Promotion, State
from riskdata.encoding.encoder import UnknownLevels
from tailquote.quoting.measures import IN_ONE_PASS, MEASURES

Node = dict[str, Any]

COMPONENTS = "#/components/schemas/"
_SHARED_ENUMS = {
    get_args(Device): "Device",
    get_args(Promotion): "Promotion",
    get_args(State): "JobState",
    get_args(UnknownLevels): "UnknownLevels",
}
_SHARED_OBJECTS = ("Risk", "TrainingConfig")
# A generated Python class takes its optional fields by position too, so newer ones come last.
_PLACES = {"risks": -1, "alae": 1, "project_trend": 1, "candidates": 1, "summary": 1}
_PLACES |= {"deductible_share": 2, "basic_limit": 3}
_PLACES |= {each.name: 4 for each in MEASURES if each not in IN_ONE_PASS}
_INTEGER_BOUNDS = ("minimum", "maximum")
_PLAIN_TYPES = ("number", "integer", "string", "boolean")
_BINARY = {"type": "string", "format": "binary"}


def suit_generators(document: Node) -> None:
    schemas = document["components"]["schemas"]
    for operations in document["paths"].values():
        for operation in operations.values():
            _restate_operation(operation)
    for node in list(nodes(document)):
        if node.get("type") == "number":
            # With no format, C# takes a decimal, which rounds a probability of 1e-30 to zero.
            node["format"] = "double"
            if node.get("maximum", 0) >= 2**63:
                del node["maximum"]  # C# writes it as an integer literal, which does not compile.
        elif node.get("type") == "integer":
            node |= {bound: int(node[bound]) for bound in _INTEGER_BOUNDS if bound in node}
        elif node.get("title") == "Alae" and "anyOf" in node:
            del node["title"]  # A generator would name a second class after it.
        elif "discriminator" in node:
            _require_tags(node, schemas)
        elif node.get("title") in _SHARED_OBJECTS and node.get("type") == "object":
            _share(node, node["title"], schemas)
        elif name := _SHARED_ENUMS.get(tuple(node.get("enum", ()))):
            _share(node, name, schemas)
    for node in list(nodes(document)):
        _restate_nullable(node)
    for name, schema in schemas.items():
        if name.endswith(("Request", "Quote")):
            fields = sorted(schema["properties"].items(), key=lambda x: _PLACES.get(x[0], 0))
            schema["properties"] = dict(fields)


def nodes(tree: object) -> Iterator[Node]:
    """Every object in a document, but for the maps of a schema's fields, whose keys are names."""
    if isinstance(tree, list):
        for item in tree:
            yield from nodes(item)
    elif isinstance(tree, dict):
        yield tree
        for key, value in tree.items():
            yield from nodes(list(value.values()) if key == "properties" else value)


def _restate_operation(operation: Node) -> None:
    for parameter in operation.get("parameters", ()):
        # A query or a header can be left out, but has no way to spell null.
        if choices := parameter["schema"].pop("anyOf", None):
            parameter["schema"] |= choices[0]
    for response in operation["responses"].values():
        content = response.get("content", {})
        if any(each.get("schema") == _BINARY for each in content.values()):
            # openapi-python-client reads the first type that it knows, and text/csv as text.
            response["content"] = {"application/octet-stream": {"schema": _BINARY}} | content


def _restate_nullable(node: Node) -> None:
    """Give a plain value that may be null two types. NSwag makes an empty class of a choice."""
    match node.get("anyOf"):
        case [{"type": str(kind)} as own, {"type": "null"}] if kind in _PLAIN_TYPES:
            if not {"enum", "const"} & own.keys():
                del node["anyOf"]
                node |= own | {"type": [kind, "null"]}


def _require_tags(union: Node, schemas: Node) -> None:
    tag = union["discriminator"]["propertyName"]
    for choice in union["oneOf"]:
        schema = schemas[choice["$ref"].removeprefix(COMPONENTS)]
        if tag not in schema["required"]:
            schema["required"].insert(0, tag)
        # C# gives the whole union one choice's constant, and then refuses every other choice.
        schema["properties"][tag].pop("const", None)


def _share(node: Node, name: str, schemas: Node) -> None:
    """Make the node a named type, or a generator would make another wherever it is used."""
    shape = {key: node.pop(key) for key in ("type", "enum", "additionalProperties") if key in node}
    schemas[name] = {"title": name, **shape}
    node.pop("title", None)
    node["$ref"] = COMPONENTS + name
