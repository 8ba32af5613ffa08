"""Write the OpenAPI document: `python -m app.openapi [FILE]`."""

import json
import sys
from pathlib import Path

from app.api.application import create_app


def render() -> str:
    return json.dumps(create_app().openapi(), indent=2) + "\n"


if __name__ == "__main__":
    target = Path(sys.argv[1] if len(sys.argv) > 1 else "openapi/openapi.json")
    target.write_text(render(), encoding="utf-8", newline="\n")
