"""The one declaration of the column settings. The server imports it, so it needs only pydantic.

To add a column, add a field here. It then has a flag, and is checked, kept out of the rating
factors, stored with the model, and looked for by `evaluate` and by jobs.
"""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from riskdata import notation
from riskdata.columns.price_index import Day, Index
from riskdata.columns.stated_development import StatedDevelopment
from riskdata.errors import ColumnSettingError
from tailquote.messages import mention


def read_rates(text: str) -> dict[str, float]:
    rates: dict[str, float] = {}
    for part in text.split(","):
        code, _, worth = (each.strip() for each in part.partition("="))
        if not code or code in rates or not (rate := as_amount(worth)):
            raise ValueError("should give each currency once, as in GBP=1,JPY=0.0052")
        rates[code] = rate
    return rates


def _from_text(read: Callable[[str], object]) -> BeforeValidator:
    return BeforeValidator(lambda given: read(given) if isinstance(given, str) else given)


Amount = Annotated[float, Field(ge=0, strict=True)]
Joined = Annotated[
    str, BeforeValidator(lambda x: ",".join(x) if isinstance(x, list | tuple) else x)
]
TypedAmount = Annotated[Amount, _from_text(lambda x: x if (y := as_amount(x)) is None else y)]
Rates = Annotated[dict[str, Annotated[float, Field(gt=0, strict=True)]], _from_text(read_rates)]


@dataclass(frozen=True)
class Role:
    """What a setting's column must hold, and which models take the setting."""

    holds: (
        Literal["outcomes", "numbers", "flags", "statuses", "years", "limits", "dates", "labels"]
        | None
    )
    """What the column holds. Numbers must be 0 or more.

    An outcome that is missing or negative has its row left out. None is for a setting that
    describes another column, and names none itself.
    """
    only_for: Literal["severity", "frequency"] | None = None
    leave_out_zeros: bool = False
    or_amount: bool = False
    """Whether one amount for all rows may be given in place of a column."""
    is_money: bool = False
    """Whether the column is in each row's own currency, and at the prices of its own date."""
    is_paid: bool = False
    """Whether it is signed as the target is, and is added up over a claim's transactions."""
    of_listing: bool = False
    """Whether, in a frequency model, it describes the claims that are counted for each policy."""
    is_threshold: bool = False
    """Whether a claim is unknown until it passes this amount."""


NEEDS = (
    ("valued", "claim_id"),
    ("transactions", "claim_id"),
    ("claims_in_band", "band_top"),
    ("rates", "currency"),
    ("currency", "rates"),
    ("index", "date"),
    ("index", "as_at"),
    ("as_at", "index"),
    ("develop", "claim_id"),
    ("develop", "valued"),
    ("develop", "date"),
)
"""Pairs of settings, of which the first means nothing without the second."""

_OF_ONE_CLAIM = ("censored", "truncation", "sum_insured", "above", "net_of", "band_top")
_OF_GROUPS = ("total_of", "average_of", "band_top")
_CLASHES = (
    ("valued", ("transactions",), "a claim's rows are either valuations or payments"),
    ("total_of", ("average_of",), "the target is one or the other"),
    ("total_of", _OF_ONE_CLAIM, "a total does not show the size of each claim"),
    ("average_of", _OF_ONE_CLAIM, "an average does not show the size of each claim"),
    ("band_top", ("transactions", "negative_payments"), "a band is no payment"),
    ("band_top", ("sum_insured",), "a band does not show which claims were total losses"),
    *((each, _OF_GROUPS, "it needs single claims") for each in ("open", "develop", "development")),
)


class ColumnSettings(BaseModel):
    """What each column holds, and what a row is. docs/rows.md describes the latter."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)

    target: Annotated[str | None, Role("outcomes", is_money=True)] = None
    """The amount, or the claim count."""
    weight: Annotated[str | None, Role("numbers", leave_out_zeros=True)] = None
    """Each row's weight."""
    exposure: Annotated[str | None, Role("numbers", "frequency", leave_out_zeros=True)] = None
    """The exposure behind each count."""
    censored: Annotated[float | str | None, Role("flags", "severity", or_amount=True)] = None
    """A flag that is 1 where the claim is at least its amount; or a limit, or a column of them."""
    truncation: Annotated[
        Amount | str | None,
        Role("numbers", "severity", or_amount=True, is_money=True, is_threshold=True),
    ] = None
    """What a claim had to exceed to be in the file: a column, or one amount."""
    sum_insured: Annotated[str | None, Role("numbers", "severity", is_money=True)] = None
    """The most that a risk can lose. It is a rating factor too."""
    counts_above: Annotated[TypedAmount | None, Role(None, "frequency")] = None
    """An amount. The target counts only the claims above it."""
    claim_id: Annotated[Joined | None, Role("labels", of_listing=True)] = None
    """A claim's identifier, or several with commas between. Rows that share it are one claim."""
    valued: Annotated[str | None, Role("dates", of_listing=True)] = None
    """The date of a valuation, or any number that orders them. Each claim's latest is taken."""
    transactions: Annotated[bool, Role(None, of_listing=True)] = False
    """Whether each claim's rows are added up."""
    negative_payments: Annotated[bool, Role(None, of_listing=True)] = False
    """Whether payments are written as negatives, and recoveries as positives."""
    total_of: Annotated[str | None, Role("numbers", "severity")] = None
    """The number of claims that the target is the total of."""
    average_of: Annotated[str | None, Role("numbers", "severity")] = None
    """The number of claims that the target is the average of."""
    band_top: Annotated[str | None, Role("numbers", "severity", is_money=True)] = None
    """The upper end of a band of sizes, whose lower end is the target. Empty for an open band."""
    claims_in_band: Annotated[str | None, Role("numbers", "severity")] = None
    """How many claims each band holds."""
    currency: Annotated[str | None, Role("labels", of_listing=True)] = None
    """Each row's currency."""
    rates: Annotated[Rates | None, Role(None, of_listing=True)] = None
    """What one unit of each currency is worth in the model's, as in GBP=1,JPY=0.0052."""
    above: Annotated[TypedAmount | None, Role(None, "severity")] = None
    """A threshold. Claims at or below it are left out, and the rest are truncated there."""
    net_of: Annotated[
        str | None, Role("numbers", is_money=True, of_listing=True, is_threshold=True)
    ] = None
    """The deductible that has been taken from each amount."""
    date: Annotated[str | None, Role("dates", of_listing=True)] = None
    """The date of each loss, or its year."""
    index: Annotated[Index | None, Role(None, of_listing=True)] = None
    """A yearly rate, or levels by year or date, by which amounts are indexed."""
    as_at: Annotated[Day | None, Role(None, of_listing=True)] = None
    """The date that amounts are indexed to."""
    open: Annotated[str | None, Role("statuses", of_listing=True)] = None
    """Each claim's status: a flag, or words such as Open, Closed and Reopened."""
    develop: Annotated[bool, Role(None, of_listing=True)] = False
    """Whether to learn from the claims' valuations how they move, and take their final costs."""
    development: Annotated[StatedDevelopment | None, Role(None, of_listing=True)] = None
    """Your own factors to final cost: one number, or a table by age. Beside a history, they are
    for what comes after its oldest age."""

    @classmethod
    def roles(cls) -> dict[str, Role]:
        """Each column setting's role, by the setting's name."""
        # A subclass that narrows a field's type does not repeat its role.
        return {
            name: role
            for base in reversed(cls.__mro__)
            if issubclass(base, ColumnSettings)
            for name, field in base.model_fields.items()
            for role in field.metadata
            if isinstance(role, Role)
        }

    @property
    def counts_claims(self) -> bool:
        """Whether the target is a number of claims, which only a model's family can say."""
        return False

    @property
    def develops(self) -> bool:
        return self.develop or self.development is not None

    def sources(self, columns: Collection[str]) -> dict[str, str | float]:
        """Each given setting's column name, or its one amount for all rows."""
        found: dict[str, str | float] = {}
        for name, role in self.roles().items():
            if role.of_listing and self.counts_claims:
                continue
            if role.holds and (given := getattr(self, name)) is not None:
                may_be_amount = role.or_amount and isinstance(given, str) and given not in columns
                found[name] = _amount_or_column(name, given) if may_be_amount else given
        return found

    def named_columns(self, columns: Collection[str]) -> dict[str, str]:
        """The `sources` that are columns."""
        return {name: x for name, x in self.sources(columns).items() if isinstance(x, str)}

    def is_given(self, setting: str) -> bool:
        return (value := getattr(self, setting)) is not None and value is not False

    def of_listed_claims(self) -> dict[str, Any]:
        """The settings that are given, of those that a frequency model applies to its claims."""
        names = (name for name, role in self.roles().items() if role.of_listing)
        return {name: getattr(self, name) for name in names if self.is_given(name)}

    def check_together(self) -> None:
        """Refuse a setting that lacks its partner, or that contradicts another."""
        for setting, partner in NEEDS:
            dates_an_extract = setting == "valued" and self.development is not None
            if self.is_given(setting) and not self.is_given(partner) and not dates_an_extract:
                raise ColumnSettingError(f"{mention(setting)} needs {mention(partner)}.")
        if self.development and self.development.is_by_age and not self.date:
            raise ColumnSettingError(f"Factors by age need {mention('date')}, the date of loss.")
        if self.development and self.development.claims == "open" and not self.open:
            raise ColumnSettingError(f"Factors for open claims need {mention('open')}.")
        for setting, others, why in _CLASHES:
            for other in others:
                if self.is_given(setting) and self.is_given(other):
                    raise ColumnSettingError(
                        f"{mention(setting)} can't be used with {mention(other)}: {why}."
                    )

    def given_but_not_for(self, quantity: str) -> list[str]:
        """The settings that are given, but that are for the other kind of model."""
        return [
            name
            for name, role in self.roles().items()
            if role.only_for not in (None, quantity) and getattr(self, name) is not None
        ]


def without_listing(config: Mapping[str, Any]) -> dict[str, Any]:
    """A frequency model's config, for a file in which the claims have been counted already."""
    listed = {name for name, role in ColumnSettings.roles().items() if role.of_listing}
    return {name: value for name, value in config.items() if name not in listed}


def as_amount(text: str) -> float | None:
    """The number that a setting's text spells, if it spells one."""
    try:
        return notation.number(text) or float(text)
    except ValueError:
        return None


def _amount_or_column(setting: str, text: str) -> str | float:
    flag, amount = mention(setting), as_amount(text)
    if amount is None and text[:1].isdigit():
        raise ColumnSettingError(f"{flag} {text} is no column, and no amount such as 1000 or 250k.")
    if amount is not None and not 0 <= amount < math.inf:
        raise ColumnSettingError(f"{flag} must be a column or an amount of 0 or more; got {text}.")
    return text if amount is None else amount
