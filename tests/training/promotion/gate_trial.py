"""How often the gate passes a routine retrain, and a worse model. It is slow, so it is no test."""

from collections import Counter

import polars as pl

from model_registry.predictor import Predictor
from tests.training.fits import SHARED, configure, table_of
from training.data.synthetic import BOOKS
from training.pipeline import train
from training.promotion.retrain import retrain

SEEDS = 4
CHAMPIONS = {
    "water": ("mdn", {}),
    "motor": ("mdn", {"options": {"tail": True}}),
    "aus_bi": ("mdn", {}),
    "be_mtpl": ("mdn", {}),
    "water-policies": ("glm", {"target": "claims", "family": "poisson", "exposure": "exposure"}),
}


def draw(name, rows, seed):
    if name in BOOKS:
        return BOOKS[name](rows, seed).frame
    whole = pl.read_csv(SHARED / f"{name}.train.csv", infer_schema_length=None)
    return whole.sample(fraction=1, shuffle=True, seed=seed).head(rows)


def passes(name, seed):
    kind, settings = CHAMPIONS[name]
    book = draw(name, 40_000 if kind == "glm" else 8000, seed)
    configs = {
        "retrained": configure(kind, seed=seed, **settings),
        "no factors": configure(kind, seed=seed, features=[], **settings),
    }
    if kind != "glm":
        configs["lognormal GLM"] = configure("glm", {"point_masses": True}, family="lognormal")
    champion = Predictor(train(table_of(book.head(len(book) * 3 // 4)), configs["retrained"]))
    table = table_of(book.sample(fraction=1, shuffle=True, seed=1))
    verdicts = {label: retrain(table, config, champion)[1] for label, config in configs.items()}
    return {label: int(all(s.passed for s in each.scores)) for label, each in verdicts.items()}


if __name__ == "__main__":
    for name in CHAMPIONS:
        total = Counter()
        for seed in range(SEEDS):
            total.update(passes(name, seed))
        print(name, dict(total), flush=True)
