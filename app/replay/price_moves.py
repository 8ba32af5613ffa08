"""How another version would have moved the prices in a journal."""

import heapq
from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from app.journal.entries import Entry
from app.replay.repricing import Reply, Repricer, RepricingError

_PRICE_ROUTES = ("quote", "quotes", "parameters", "quantiles", "tvar", "layers", "ilf")
_MOST_LISTED = 5


@dataclass(frozen=True)
class FigureMove:
    """One figure's changes, as shares of what was quoted: 0.05 is 5% dearer."""

    figure: str
    risks: int
    in_total: float | None
    low: float | None
    """The 5th percentile over risks, as `high` is the 95th."""
    median: float | None
    high: float | None
    infinite: int
    """Risks left out, since the figure is infinite under one version or both."""


@dataclass(frozen=True)
class RiskMove:
    id: str
    risk: int
    figure: str
    quoted: float
    challenger: float


@dataclass(frozen=True)
class Refusal:
    id: str
    reason: str


@dataclass(frozen=True)
class PriceMoves:
    challenger: str
    quoted_by: dict[str, int]
    """The requests that were compared, by the version that answered them."""
    figures: list[FigureMove]
    largest: list[RiskMove]
    """The largest moves in amount. As shares, they would be of layers that cost next to nothing."""
    new_warnings: dict[str, int]
    """The risks that only the challenger gives each code."""
    refused: int
    first_refusals: list[Refusal]


def price_moves(
    entries: Iterable[Entry], repricer: Repricer, reference: str, name: str | None = None
) -> PriceMoves:
    """The challenger's price moves, on the traffic of the model `name` or else of its own."""
    challenger = repricer.version(reference).record
    tally, quoted_by = _Tally(), Counter[str]()
    refused, refusals = 0, list[Refusal]()
    for entry in entries:
        label = entry.label_of(name or challenger.name)
        if label is None or entry.route not in _PRICE_ROUTES:
            continue
        try:
            tally.add(entry, repricer.reprice(entry, **{label: str(challenger)}))
        except RepricingError as error:
            refused += 1
            refusals = [*refusals, Refusal(entry.id, str(error))][:_MOST_LISTED]
        else:
            quoted_by["{name}@{version}".format(**entry.reply[label])] += 1
    return PriceMoves(
        str(challenger),
        dict(quoted_by),
        tally.figures(),
        tally.largest(),
        dict(tally.new_warnings.most_common()),
        refused,
        refusals,
    )


class _Tally:
    def __init__(self) -> None:
        self.new_warnings = Counter[str]()
        self._pairs: dict[str, array[float]] = defaultdict(lambda: array("d"))
        self._largest: list[tuple[float, str, int, str, float, float]] = []

    def add(self, entry: Entry, reply: Reply) -> None:
        results = (each.get("results", [each]) for each in (entry.reply, reply))
        for row, (old, new) in enumerate(zip(*results, strict=True)):
            if old["given_above"] != new["given_above"]:  # It is the same for all of a batch.
                raise RepricingError(
                    f"The quote is for claims above {old['given_above'] or 0:,.15g} and the "
                    f"challenger's for those above {new['given_above'] or 0:,.15g}, so they "
                    "can't be compared."
                )
            self.new_warnings.update(_codes(new) - _codes(old))
            moves = []
            for (figure, before), (_, after) in zip(_prices(old), _prices(new), strict=True):
                self._pairs[figure].extend(np.inf if x is None else x for x in (before, after))
                if before is not None and after is not None and after != before:
                    moves.append((abs(after - before), entry.id, row, figure, before, after))
            if moves:
                self._largest = heapq.nlargest(_MOST_LISTED, [*self._largest, max(moves)])

    def largest(self) -> list[RiskMove]:
        return [RiskMove(*move[1:]) for move in self._largest]

    def figures(self) -> list[FigureMove]:
        """Each figure's moves, with the most often asked for first."""
        found = []
        for figure, flat in self._pairs.items():
            pairs = np.reshape(flat, (-1, 2))
            before, after = pairs[np.isfinite(pairs).all(axis=1)].T
            total = low = median = high = None
            if (paid := before > 0).any():
                total = float(after.sum() / before.sum() - 1)
                changes = after[paid] / before[paid] - 1
                low, median, high = np.quantile(changes, [0.05, 0.5, 0.95]).tolist()
            infinite = len(pairs) - len(before)
            found.append(FigureMove(figure, len(before), total, low, median, high, infinite))
        return sorted(found, key=lambda each: -each.risks - each.infinite)


def _codes(quote: Reply) -> set[str]:
    return {each["code"] for each in quote["warnings"]}


def _prices(quote: Reply) -> Iterator[tuple[str, float | None]]:
    yield "mean", quote["mean"]
    for name, listed in (("quantile", "quantiles"), ("TVaR", "tvar")):
        for each in quote.get(listed, ()):
            yield f"{name} {each['level']}", each["value"]
    for each in quote.get("limits", ()):
        yield f"ILF {_amount(each['limit'])} on {_amount(quote['basic_limit'])}", each["factor"]
    annual = quote.get("annual", {})
    if annual:
        yield "annual cost", annual.get("expected_loss")
    for prefix, holder in (("", quote), ("annual ", annual)):
        for each in holder.get("layers", ()):
            layer = f"{_amount(each.get('limit'))} xs {_amount(each['attachment'])}"
            yield prefix + layer, each.get("expected_loss")


def _amount(amount: float | None) -> str:
    return "unlimited" if amount is None else f"{amount:,.15g}"
