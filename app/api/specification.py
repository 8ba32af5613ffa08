"""The OpenAPI document, made from the routes."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.api.problems import Problem


def specification(api: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=api.title, version=api.version, description=api.description, routes=api.routes
    )
    schemas = document["components"]["schemas"]

    def add_component(schema: dict[str, Any]) -> dict[str, str]:
        schemas.update(schema.pop("$defs", {}))
        schemas[schema["title"]] = schema
        return {"$ref": f"#/components/schemas/{schema['title']}"}

    template = "#/components/schemas/{model}"
    add_component(Problem.model_json_schema(ref_template=template, mode="serialization"))
    # Client generators name a class after its component, and invent a name for an inline schema.
    for operations in document["paths"].values():
        for operation in operations.values():
            for content in operation.get("requestBody", {}).get("content", {}).values():
                if "title" in content["schema"]:
                    content["schema"] = add_component(content["schema"])
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    return document
