"""The manifest: all that is known about a fitted model, as stored in its bundle.

Stored manifests must open in every later release, so a new field needs a default.
"""

import math
from datetime import date
from typing import Literal

from pydantic import BaseModel, ConfigDict, JsonValue

from lossdist.families.composite import Family
from riskdata.development.record import Basis, Development
from riskdata.reconciliation import Step
from riskdata.schema import Schema, StoredMessage
from riskdata.text import show_share

FORMAT_VERSION = 1

RangeMethod = Literal["bootstrap", "posterior"]


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class UnusedRows(Record):
    """Rows left out of a fit because their `column` is, for instance, "negative"."""

    column: str
    reason: str
    count: int
    rows: tuple[int, ...]
    """The first 1,000, numbered as a spreadsheet shows them."""


class TrainingData(Record):
    """The table that a model was fitted to."""

    file: str
    fingerprint: str
    target: str
    rows: int
    """Rows used in the fit."""
    effective_rows: float
    """(sum w)^2 / sum w^2, which is `rows` when there are no weights."""
    largest: float
    """The largest amount, or count, in the fit."""
    smallest: float | None = None
    """The smallest positive amount. With `largest` and `tail_from`, it sets the grid for scores."""
    tail_from: float | None = None
    notes: tuple[StoredMessage, ...] = ()
    """What was skipped or left out in reading the file."""
    identifiers: tuple[str, ...] = ()
    """The columns, such as a claim number, that went into the fingerprints of its rows."""
    left_out: tuple[UnusedRows, ...] = ()
    joined_columns: tuple[str, ...] = ()
    """The columns that came from a second file."""
    reconciliation: tuple[Step, ...] = ()
    """The rows and the money in the file, and what was left after each step."""
    claims: float | None = None
    """How many claims were modelled, or counted."""
    sources: tuple[str, ...] = ()
    """The fingerprints of the claims and the policies, if two files were joined."""


NO_DATA = TrainingData(file="", fingerprint="", target="", rows=0, effective_rows=0, largest=0)
"""The `data` of a stated curve. Released clients need it to be present."""


class StatedCurve(Record):
    """A distribution that a user stated. It rests on no data."""

    in_words: str
    parameters: tuple[float, ...]
    """The start of every risk's row of parameters. Its factors, if it has any, are the rest."""
    ends_at: float | None = None
    """The amount that no claim exceeds, if it is the same for every risk."""


class Score(Record):
    """A held-out score, beside a plain GLM's on the same rows. Null when it is not finite."""

    name: str
    value: float | None
    glm: float | None


class Metrics(Record):
    held_out_rows: int = 0
    refitted: bool = False
    """Whether the stored model was then fitted again, to the held-out rows as well."""
    scores: tuple[Score, ...] = ()


class Coefficient(Record):
    """One term of a linear predictor, per unit of the factor as the user gives it."""

    parameter: str
    term: str
    estimate: float
    standard_error: float | None = None
    """Null if the coefficient was fixed, or the claims don't give one."""


class Interaction(Record):
    """Two factors that a model combines. In a manifest, the strongest pair has strength 1."""

    first: str
    second: str
    strength: float


class Finding(Record):
    """Something about a fit that its user should know."""

    code: str
    message: StoredMessage


class Candidate(Record):
    """A model that `auto` tried, with its out-of-fold scores, or why it was set aside."""

    name: str
    weight: float = 0.0
    """Its share of what was published; of the tail alone, if any candidate has a `body_weight`."""
    body_weight: float | None = None
    score: float | None = None
    """The binned log score; for counts, the negative log-likelihood."""
    tail_score: float | None = None
    gap: float | None = None
    """How far its tail score is behind the best candidate's."""
    gap_error: float | None = None
    set_aside: StoredMessage | None = None


class Selection(Record):
    reason: str
    candidates: tuple[Candidate, ...]


class StoredAlternative(Record):
    """One of `auto`'s candidates, as a whole distribution of its own."""

    name: str
    weight: float
    family: Family
    draws: int
    """The number of draws from the posterior of its parameters."""


class Trend(Record):
    """How claim sizes, or counts, grow with a date. Rates are for a year, with 0.05 for 5%."""

    factor: str
    rate: float
    """The mean price's rate over the training dates; for a listing, that of ground-up claims."""
    standard_error: float
    identified: bool
    """Whether the claims fix the rate well enough to use."""
    projected_rate: float | None = None
    """The rate past the training dates, with `project_trend`. Null if it can't be projected."""
    listed_rate: float | None = None
    """For a listing above a threshold, the rate of the mean that is quoted."""
    latest_rate: float | None = None
    """The quoted mean's rate over the last training year, if that is far from its rate over all."""

    @property
    def in_words(self) -> str:
        words = f"{self.rate:+.1%} a year, with a standard error of {self.standard_error:.1%}"
        if self.listed_rate is not None:
            words += f", from the ground up; the quoted mean grows {self.listed_rate:+.1%} a year"
        if self.latest_rate is not None:
            words += f"; but prices follow a curve, which ends at {self.latest_rate:+.1%} a year"
        return words


class Segment(Record):
    """Observed and fitted totals, for one level or band of a factor, or for all rows."""

    factor: str | None = None
    level: str | None = None
    rows: int
    observed: float
    fitted: float
    standard_error: float
    """The standard error of the observed total."""
    parts: bool
    """Whether the two differ by enough to matter, and by more than chance."""


class Balance(Record):
    overall: Segment
    segments: tuple[Segment, ...] = ()
    limit: float | None = None
    """What each claim was limited to, for a model whose mean is infinite."""
    modelled_share: float | None = None
    """Of the observed total, what the model itself supplied for claims of unknown size."""

    @property
    def caveat(self) -> str:
        """A remark on the model's own share of the total, to follow the word "observed"."""
        if not self.modelled_share:
            return ""
        share = show_share(self.modelled_share)
        return f" ({share} of that is the model's own estimate for censored claims)"


class Manifest(Record):
    format_version: int = FORMAT_VERSION
    kind: str
    family: Family
    feature_schema: Schema
    data: TrainingData
    curve: StatedCurve | None = None
    """The stated curve, if any. With one there is no graph, and `data` has no rows."""
    config: dict[str, JsonValue] = {}
    """The config as the user gave it."""
    options: dict[str, JsonValue] = {}
    """The kind's options, with their defaults filled in."""
    seed: int = 0
    device: str = "cpu"
    libraries: dict[str, str] = {}
    metrics: Metrics = Metrics()
    balance: Balance | None = None
    selection: Selection | None = None
    anchor_family: Family | None = None
    """The family of the GLM that an anchored model corrects, whose graph is in the bundle too."""
    replicate_families: tuple[Family, ...] = ()
    """The families of the bootstrap refits, whose graphs are in the bundle too."""
    alternatives: tuple[StoredAlternative, ...] = ()
    """The stored candidates of `auto`, which share one more graph in the bundle."""
    counts_above: float | None = None
    """The amount that a frequency model's counted claims exceed; null for all claims."""
    as_at: date | None = None
    """The date that its claims were indexed to, whose prices all its amounts are in."""
    development: Development | None = None
    """What was done about open claims. Null if the file showed none."""
    coefficients: tuple[Coefficient, ...] = ()
    interactions: tuple[Interaction, ...] = ()
    trends: tuple[Trend, ...] = ()
    notes: tuple[Finding, ...] = ()
    """Choices that the fit made for itself."""
    warnings: tuple[Finding, ...] = ()
    checksums: dict[str, str] = {}
    """SHA-256 of each file in the bundle."""

    @property
    def warning_codes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.code for each in self.warnings))

    @property
    def basis(self) -> Basis | None:
        return self.development.basis if self.development else None

    @property
    def known_up_to(self) -> float:
        """The amount above which neither the training claims nor a stated curve say anything."""
        return (self.curve.ends_at or math.inf) if self.curve else self.data.largest

    @property
    def observed_caveat(self) -> str:
        """The balance's caveat or, for a version that didn't record its share, a vaguer one."""
        if self.balance and self.balance.modelled_share is not None:
            return self.balance.caveat
        is_censored = self.config.get("censored")
        return " (partly the model's own estimate for censored claims)" if is_censored else ""

    @property
    def posterior_draws(self) -> int:
        """The number of draws behind a range: none if bootstrap refits are used instead."""
        return 0 if self.replicate_families else sum(each.draws for each in self.alternatives)

    @property
    def range_samples(self) -> int:
        """How many refits or draws a range is read from."""
        return len(self.replicate_families) or self.posterior_draws

    @property
    def range_method(self) -> RangeMethod | None:
        if self.replicate_families:
            return "bootstrap"
        return "posterior" if self.posterior_draws else None
