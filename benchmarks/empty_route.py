"""The yardstick for a quote: a FastAPI route that parses the same body and does nothing."""

import sys
from typing import Any

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

api = FastAPI()


class Layer(BaseModel):
    attachment: float
    limit: float | None = None


class Quote(BaseModel):
    risk: dict[str, Any]
    quantiles: list[float] = []
    tvar: list[float] = []
    layers: list[Layer] = []


@api.post("/v1/models/{ref}/quote")
async def quote(ref: str, body: Quote) -> dict[str, str]:
    return {}


@api.get("/readyz")
async def check_readiness() -> None:
    return None


if __name__ == "__main__":
    uvicorn.run(api, port=int(sys.argv[-1]), access_log=False, log_level="warning")
