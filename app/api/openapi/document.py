"""The OpenAPI document, made from the routes."""

import json
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from app.api.errors.problem import Problem, documented
from app.api.middleware.auth import role_needed
from app.api.openapi.generator_fixes import suit_generators


def specification(api: FastAPI) -> dict[str, Any]:
    made = get_openapi(
        title=api.title, version=api.version, description=api.description, routes=api.routes
    )
    # Routes share parts of their descriptions, and each place must be changed once, on its own.
    document: dict[str, Any] = json.loads(json.dumps(made))
    schemas = document["components"]["schemas"]

    def add_component(schema: dict[str, Any]) -> dict[str, str]:
        schemas.update(schema.pop("$defs", {}))
        schemas[schema["title"]] = schema
        return {"$ref": f"#/components/schemas/{schema['title']}"}

    template = "#/components/schemas/{model}"
    add_component(Problem.model_json_schema(ref_template=template, mode="serialization"))
    # Client generators name a class after its component, and invent a name for an inline schema.
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if role := role_needed(method.upper(), path):
                operation["security"], operation["x-role"] = [{"key": []}], role
                operation["responses"] |= {str(k): v for k, v in documented(401, 403).items()}
            for content in operation.get("requestBody", {}).get("content", {}).values():
                if "title" in content["schema"]:
                    content["schema"] = add_component(content["schema"])
    suit_generators(document)
    document["components"]["schemas"] = dict(sorted(schemas.items()))
    document["components"]["securitySchemes"] = {
        "key": {
            "type": "http",
            "scheme": "bearer",
            "description": "From `tailquote keys create`. Not needed until the first is made.",
        }
    }
    return document
