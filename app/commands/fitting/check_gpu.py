"""`tailquote check-gpu`"""

import time
from typing import Annotated

import typer

from app.commands.flags.general import Json
from app.commands.output import print_json, print_text
from tailquote.errors import TailquoteError

_MOST_GAP = 0.05


def check_gpu(
    rows: Annotated[int, typer.Option(min=1000, help="The made-up book's claims.")] = 100_000,
    as_json: Json = False,
) -> None:
    """Fit one network on the GPU and on the CPU, and compare their prices and times."""
    import numpy as np

    from lossdist import measures
    from model_registry.predictor import Predictor
    from riskdata.table import Table
    from tailquote.quoting.terms import Basis
    from tailquote.tables.quotes import encode_rows
    from training.config import load_config
    from training.data.synthetic import escape_of_water
    from training.promotion.retrain import retrain

    table = Table.from_frame(escape_of_water(rows).frame, "a made-up book")
    seconds, prices = {}, {}
    for device in ("cuda", "cpu"):
        config = load_config(None, {"target": "amount", "model": "mdn", "device": device})
        start = time.perf_counter()
        predictor = Predictor(retrain(table, config, None, lambda *_: None)[0])
        seconds[device] = time.perf_counter() - start
        risks = encode_rows(predictor, table.between(0, 1000), Basis()).matrix
        claims = predictor.manifest.family.distribution(predictor.parameters(risks))
        prices[device] = measures.limited_expected_value(claims, 100_000)
    gap = float(np.abs(prices["cuda"] / prices["cpu"] - 1).mean())
    if gap > _MOST_GAP:
        raise TailquoteError(f"The GPU's prices are {gap:.1%} from the CPU's. Don't train on it.")
    if as_json:
        print_json({"price_gap": gap, "seconds": seconds})
        return
    print_text(
        f"The GPU's prices are {gap:.2%} from the CPU's, on average. It took "
        f"{seconds['cuda']:.0f} s, against {seconds['cpu']:.0f} s."
    )
