"""What a file must say, besides the figures, to stand as the record of a price."""

from collections.abc import Iterator
from datetime import UTC, datetime
from importlib.metadata import version

from tailquote.treaties.results import TreatyPrice
from tailquote.treaties.sheets import Cell, Sheet, sheets

_ALAE = {
    "included": "ALAE is part of each claim, and erodes limits and aggregate terms.",
    "pro_rata": "ALAE is paid in addition to each layer, at its average ratio to the indemnity.",
}


def filed(price: TreatyPrice) -> list[Sheet]:
    """The price's tables and its record, in the order of a file."""
    rows: list[list[Cell]] = [
        ["Priced at", f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC"],
        ["Priced by", f"tailquote {version('tailquote')}"],
    ]
    rows += [[f"Input: {each.item}", each.value] for each in price.inputs]
    rows += [["Assumption", each] for each in _assumptions(price)]
    rows.append(["Number of warnings", len(price.warnings)])
    tables = [*sheets(price), Sheet("Record", ["Item", "Value"], rows, labels=2)]
    if not any(layer.technical for layer in price.layers):
        # The layers' table then has the price, and programs expect to find it first.
        tables.sort(key=lambda table: table.title != "Layers")
    return tables


def _assumptions(price: TreatyPrice) -> Iterator[str]:
    count = "negative binomial" if price.overdispersion else "Poisson"
    yield f"The year's count is {count}. Claims are independent, with no events or clash."
    yield "No layer inures to another or drops down. Nothing is discounted."
    yield "Reinstatements are pro rata to amount, and 100% as to time."
    if price.range_method:
        yield "A range is the 5th to 95th percentile of the fit's error, and of nothing else."
    else:
        yield "No range is given, which does not mean that the price is certain."
    if price.basis == "exposure":
        yield "A band's claims are its premium times its loss ratio, over its mean payment."
    if price.alae:
        yield _ALAE[price.alae.treatment]
    else:
        yield "No ALAE is added to the claims that the model describes."
    if price.quota_share:
        yield "The quota share takes its part of every claim first. Its price is not included."
    if price.whole_tower:
        yield "Gross, ceded and net are of the claims counted, before premiums, and not blended."
    if any(layer.technical for layer in price.layers):
        yield "Expenses and brokerage are parts of all premium, that for reinstatements included."
        yield "A risk load is for each layer alone, from this model, with no diversification."
    if any(layer.blend for layer in price.layers):
        yield "The other methods' figures are as given. Credibility is Bühlmann's."
