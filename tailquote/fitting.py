"""Training from Python, and for `tailquote train`. PyTorch is imported only when this runs."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

from model_registry.manifest import Manifest
from model_registry.references import check_name
from model_registry.registry import PublishedVersion
from riskdata.notation import doubts
from tailquote.arguments import as_path, check_switches, check_text, plain
from tailquote.claims_source import Join
from tailquote.frames import with_side_tables
from tailquote.identity import operator_name
from tailquote.model import Model, load
from tailquote.own_packages import importing_training
from tailquote.progress import progress_bar
from tailquote.python_calls import for_python, warn
from tailquote.settings import open_registry

if TYPE_CHECKING:
    from training.config import TrainingConfig

ConfigFile = str | PathLike[str] | None


@for_python(reading="file")
def train(
    claims: Any,
    *,
    target: str | None = None,
    name: str,
    promote: bool = False,
    trend: str | None = None,
    config: ConfigFile = None,
    policies: Any = None,
    key: str | Sequence[str] | None = None,
    policies_sheet: str | None = None,
    amounts: str | None = None,
    levels: Any = None,
    **settings: Any,
) -> Model:
    """Fit a model to claims, and publish it in the registry as the next version of `name`.

    The fit neither depends on nor changes the caller's PyTorch and NumPy settings.

    Args:
        claims: A pandas frame, a polars frame, or the path of a CSV, Parquet or .xlsx file. It has
            a row for each claim or, for a frequency model, for each policy, unless a setting
            says otherwise (docs/rows.md).
        target: The column of claim amounts or, with `family="poisson"`, of claim counts.
        name: The model that this becomes a version of.
        promote: Whether to make the version the champion, without comparing the two.
        trend: A column of dates to use as a factor too.
        config: The path of a TOML file of settings. Arguments override it.
        policies: A frame or a file of policies, to join to the claims. A frequency model then has
            a row for each policy, and `target` names the count of its claims.
        key: The column or columns to join on; "CLAIMS=POLICIES" for one that is named apart.
        policies_sheet: The sheet of `policies`, if that is a workbook.
        amounts: With `policies` and `counts_above`, the column of the claims' amounts.
        levels: A frame or a file with a column for each factor that has levels with no claim, such
            as a list of postcodes. Quotes accept them, as they do those of `policies`.
        **settings: Any other keys of a training config, which docs/training.md describes.

            - `model`: the kind, such as "glm" or "mdn". The default, "auto", chooses or blends.
            - `family`: "lognormal", "gamma" or "poisson". By default, the kind's own.
            - `options`: the kind's options, such as `{"components": 3}`.
            - `features`: the rating factors. By default, every usable column.
            - `weight`: the column of each row's weight.
            - `exposure`: the column of the exposure behind each count.
            - `censored`: a column that is true where the claim is at least its amount.
            - `truncation`: what a claim had to exceed to be in the data: a column, or one amount.
            - `sum_insured`: the column of the most that each risk can lose.
            - `counts_above`: the target counts only the claims above this amount.
            - `claim_id`: rows that share this column are one claim. With `valued`, a column of
              dates, the latest is taken; with `transactions=True`, they are added up.
            - `negative_payments`: whether payments are written as negatives.
            - `total_of`, `average_of`: the column of how many claims the target totals or averages.
            - `band_top`, `claims_in_band`: the columns of a size band's upper end and of its
              number of claims. The target is its lower end.
            - `currency`, `rates`: a column of currencies, and each one's worth, such as
              `{"GBP": 1, "JPY": 0.0052}`.
            - `above`: drop the claims at or below this amount, and truncate there.
            - `net_of`: the column of the deductible that has been taken from each amount.
            - `index`, `date`, `as_at`: bring amounts from the column `date` to the prices of
              `as_at`, such as "2025-07-01". The index is a yearly rate such as "5%", or levels by
              year or date: a mapping, a frame or a file.
            - `open`: the column of each claim's status, as a flag or in words.
            - `develop`: whether to fit final costs, as learnt from the claims' valuations. It
              needs `claim_id`, `valued` and `date` (docs/open-claims.md).
            - `development`: your own factors to final cost: a number, or a frame, a file or a
              mapping with `age`, `factor` and optionally `spread`.
            - `increasing`, `decreasing`: factors as which no price may fall, or rise
              (docs/committee.md). `order` gives any levels from first to last:
              `{"band": ["low", "high"]}`.
            - `offset`: a column of known relativities, which multiply the scale or the frequency.
            - `relativities`: fixed ones for a factor's levels: `{"class": {"A": 0.8, "B": 1}}`.
            - `holdout`: the share of rows to score on; 0.2 by default, and 0 for none.
            - `holdout_by`: a column of dates or years. The latest rows are those scored on.
            - `refit`: whether to fit again to all rows after scoring; true by default.
            - `bootstrap`: how many refits to store for ranges, from 19 to 199; none by default.
            - `seed`: the same seed gives the same model; 0 by default.
            - `device`: "auto", "cpu" or "cuda".
            - `strict`: whether to refuse the rows that would otherwise be left out.
            - `file`: how to read a file, such as `{"delimiter": ";"}`.
            - `schema`: how to treat columns, such as `{"categorical": ["zone"]}`.

    Returns:
        The published version, ready to quote.

    Raises:
        TailquoteError: A setting or the data is at fault. The message says what to change.

    Warns:
        ModelWarning: For rows and columns that were left out, and for doubts about the fit.

    Example:
        The command `tailquote generate water --out water.csv` writes a made-up book to try.

        >>> model = tailquote.train("water.csv", target="amount", name="water", model="glm")
        >>> model.manifest.kind
        'glm'
    """
    check_text(name=name)
    check_switches(promote=promote)
    join = Join(policies, key, policies_sheet, amounts, levels)
    settings = with_target(settings, target)
    published, manifest = fit_version(claims, name, settings, join, config, trend, promote=promote)
    schema = manifest.feature_schema
    left_out = [f"Left out {column.name!r}: {column.reason}." for column in schema.left_out]
    on_the_fit = [each.message for each in manifest.warnings]
    warn((*manifest.data.notes, *left_out, *schema.notes, *on_the_fit))
    return load(f"{published.name}@{published.version}")


def fit_version(
    claims: Any,
    name: str,
    settings: Mapping[str, Any],
    join: Join,
    config_file: ConfigFile,
    trend: str | None,
    *,
    promote: bool,
) -> tuple[PublishedVersion, Manifest]:
    check_name(name)
    # An unreachable database should not come to light only after the fit.
    with open_registry(create=False):
        pass
    with importing_training(), progress_bar() as progress:
        from training import pipeline

        config = training_config(config_file, settings, trend)
        bundle = pipeline.train(join.read(claims, config), config, progress)
    with open_registry() as registry:
        return registry.publish(name, bundle, promote=promote, by=operator_name()), bundle.manifest


def with_target(settings: Mapping[str, Any], target: str | None) -> dict[str, Any]:
    """A Python caller's settings, as a config file would hold them."""
    given = with_side_tables({name: plain(value) for name, value in settings.items()})
    amounts = (given.get(name) for name in ("truncation", "above", "counts_above"))
    warn(doubt for each in amounts if isinstance(each, str) for doubt in doubts(each))
    return given if target is None else given | {"target": target}


def training_config(
    file: ConfigFile, settings: Mapping[str, Any], trend: str | None
) -> "TrainingConfig":
    from training.config import load_config

    if trend is not None:
        check_text(trend=trend)
    config = load_config(as_path("config", file), settings)
    return config.model_copy(update={"factors": config.factors.with_trend(trend)})
