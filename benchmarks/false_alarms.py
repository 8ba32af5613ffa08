"""How often the row checks warn of a clean book, and how often they miss a faulty one. No fits.

python benchmarks/false_alarms.py [--books 600] [--seed 0]
"""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.random import Generator

from lossdist.arrays import FloatArray
from riskdata.columns.checks import CheckedColumns
from riskdata.errors import DataError
from riskdata.files.join import Key, count_claims
from riskdata.inference.data_settings import DataSettings
from riskdata.inference.row_checks import row_warnings
from riskdata.inference.suggestion import suggest_training
from riskdata.table import Table

Book = tuple[pl.DataFrame, dict[str, str]]

SIZES: dict[str, Callable[[Generator, int], FloatArray]] = {
    "lognormal": lambda rng, n: rng.lognormal(0, rng.uniform(0.4, 2.2), n),
    "gamma": lambda rng, n: rng.gamma(rng.uniform(0.5, 5), 1, n),
    "weibull": lambda rng, n: rng.weibull(rng.uniform(0.5, 2), n),
    "lomax": lambda rng, n: rng.pareto(rng.uniform(1.1, 4), n),
    "inverse gamma": lambda rng, n: 1 / rng.gamma(rng.uniform(1.5, 5), 1, n),
    "windscreens": lambda rng, n: np.where(
        rng.random(n) < rng.uniform(0.1, 0.6), rng.lognormal(-2, 0.3, n), rng.lognormal(0.5, 1, n)
    ),
    "fixed amounts": lambda rng, n: np.where(rng.random(n) < 0.35, 1.2, rng.lognormal(0, 1.2, n)),
}
NAMES = [
    ("amount", "policy_no", "claim_id"),
    ("Betrag", "Vertrag", "Schadennummer"),
    ("montant", "police", "no_sinistre"),
    ("y", "k1", "k2"),
]


def clean_book(rng: Generator) -> Book:
    """One row for each claim, with whatever else an honest listing may have."""
    rows = int(np.exp(rng.uniform(np.log(50), np.log(5000))))
    target, policy, claim = NAMES[rng.integers(len(NAMES))]
    policies = max(int(rows * rng.choice([0.1, 0.4, 1, 5])), 5)
    held_by = rng.integers(policies, size=rows)
    size = rng.lognormal(0, rng.choice([0, 0.4, 1.5]), policies)[held_by]
    day = np.datetime64("2018-01-01") + rng.integers(2000, size=rows)
    vehicles = 1 + rng.poisson(rng.uniform(0.3, 4), rows)
    amounts = 3000 * SIZES[rng.choice(list(SIZES))](rng, rows) * size * vehicles ** rng.random()
    amounts = np.round(amounts, rng.choice([2, 2, 0, -1, -2]))
    amounts *= rng.random(rows) >= rng.choice([0, 0, 0.1, 0.4])
    amounts *= np.where(rng.random(rows) < rng.choice([0, 0, 0.02]), -0.2, 1)
    optional = {
        policy: [f"P{each:05}" for each in held_by],
        claim: 100_000 + rng.permutation(rows),
        "loss_date": day,
        "paid_on": day + rng.integers(400, size=rows),
        "inception": (np.datetime64("2015-01-01") + rng.integers(999, size=policies))[held_by],
        "year": day.astype("datetime64[Y]").astype(int) + 1970,
        "zone": rng.choice(["town", "rural", "coast"], rows),
        "postcode": rng.integers(1000, 1400, policies)[held_by],
        "age": rng.integers(18, 90, policies)[held_by],
        "value": np.round(1e5 * size),
        "vehicles": vehicles,
        "prior_claims": rng.poisson(0.4, rows),
        "payments": (amounts != 0) * (1 + rng.poisson(1, rows)),
        "currency": ["EUR"] * rows,
        "country": rng.choice(["GBR", "USA", "CHE"], rows),
    }
    columns = {name: cells for name, cells in optional.items() if rng.random() < 0.6}
    settings = {"target": target}
    if rng.random() < 0.3:
        limits = rng.choice(np.round(np.quantile(amounts, [0.8, 0.95, 0.99]), -2) + 100, rows)
        columns |= {"limit": limits, "capped": amounts >= limits}
        amounts = np.minimum(amounts, limits)
        settings |= {"censored": "capped"} if rng.random() < 0.5 else {}
    if rng.random() < 0.2:
        columns["w"] = rng.integers(1, 6, rows) if rng.random() < 0.5 else rng.uniform(0.2, 2, rows)
        settings["weight"] = "w"
    return pl.DataFrame(columns | {target: amounts}), settings


def faulty_book(rng: Generator, fault: str) -> Book:
    """A book with this fault, under names that give no help."""
    rows = int(np.exp(rng.uniform(np.log(200), np.log(3000))))
    sigma = rng.uniform(0.8, 1.6)
    amounts, settings = rng.lognormal(8, sigma, rows), {"target": "y"}
    columns: dict[str, object]
    if fault == "valuations":
        ages = rng.integers(1, 6, rows)
        claim, back = np.repeat(np.arange(rows), ages), np.concatenate([*map(np.arange, ages)])
        noise = rng.lognormal(0, 0.2 * (back > 0))
        columns = {"a": 7000 + claim, "b": 2024 - back, "y": amounts[claim] * 0.85**back * noise}
    elif fault == "threshold":
        point = np.quantile(amounts, share := rng.uniform(0.2, 0.9))
        listed = rng.lognormal(8, sigma, int(rows / (1 - share)))
        columns = {"y": listed[listed > point]}
    else:
        counts = rng.poisson(0.2, rows) if fault == "policy totals" else rng.integers(1, 30, rows)
        totals = np.array([rng.lognormal(8, sigma, count).sum() for count in counts])
        columns = {"a": counts, "y": totals / counts if fault == "averages" else totals}
        settings |= {"weight": "a"} if fault == "averages" else {}
    return pl.DataFrame(columns), settings


def alarms(book: Book) -> list[str]:
    """The codes raised by a severity model, and by a frequency model counted from the book."""
    table, settings = Table.from_frame(book[0], "book"), DataSettings.model_validate(book[1])
    try:
        found = row_warnings(
            table, settings, CheckedColumns(table, settings, counts=False).left_out
        )
    except DataError:
        return ["refused"]
    for key in {names[1] for names in NAMES} & set(table.columns):
        policies = Table.from_frame(book[0].select(key).unique(maintain_order=True), "policies")
        counted = count_claims(table, policies, [Key(key, key)], "n", strict=True)
        found += row_warnings(counted, DataSettings(target="n", family="poisson"))
    return sorted({each.code for each in found})


def suggested(book: Book) -> str:
    """Whether the suggestion takes each row as one claim, with the right amount."""
    found = suggest_training(Table.from_frame(book[0], "book"))
    if found.amount is None:
        return "withheld"
    is_merged = {"claim_id", "total_of", "average_of", "band_top"} & set(found.settings)
    return "right" if found.amount == book[1]["target"] and not is_merged else "wrong"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--books", type=int, default=600)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rng = np.random.default_rng(given.seed)
    raised = [alarms(clean_book(rng)) for _ in range(given.books)]
    count = sum(map(bool, raised))
    print(f"False alarms: {count} of {given.books} clean books ({count / given.books:.1%})")
    for code, times in Counter(code for codes in raised for code in codes).most_common():
        print(f"  {code}: {times}")
    books = (clean_book(rng) for _ in range(given.books))
    outcomes = Counter((book[1]["target"] != "y", suggested(book)) for book in books)
    for (is_named, outcome), times in sorted(outcomes.items()):
        print(f"Suggestions {outcome}, {'with' if is_named else 'without'} names: {times}")
    tried = given.books // 12
    for fault in ("valuations", "policy totals", "cell totals", "averages", "threshold"):
        noticed = sum(bool(alarms(faulty_book(rng, fault))) for _ in range(tried))
        print(f"Noticed {fault}: {noticed} of {tried}")


if __name__ == "__main__":
    main()
