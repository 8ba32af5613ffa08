"""Stating a curve from Python. It needs no PyTorch."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from model_registry.references import check_name
from riskdata.files.read import read_table
from tailquote.arguments import check_switches, check_text
from tailquote.curves.bundling import curve_bundle
from tailquote.curves.ilf_file import ilf_rows
from tailquote.curves.options import CurveName, checked_options
from tailquote.frames import as_table
from tailquote.identity import operator_name
from tailquote.model import Model, load
from tailquote.python_calls import for_python, warn
from tailquote.settings import open_registry


@for_python()
def define(name: str, *, curve: CurveName, promote: bool = False, **options: Any) -> Model:
    """Publish a stated curve in the registry, as the next version of `name`.

    It rests on no data, and every price from it says so.

    Args:
        name: The model that this becomes a version of.
        curve: "pareto", "generalised_pareto", "lognormal", "mbbefd" or "ilf".
        promote: Whether to make the version the champion. A name's first version always is.
        **options: The curve's figures, each a number or text such as "50k" (docs/curves.md).
            They may also be given together, as the dictionary `options`.

            - `alpha`, `threshold`: for "pareto". A claim exceeds y with probability
              (threshold / y)^alpha.
            - `scale`, `shape`: for "generalised_pareto", above a `threshold` that is 0 by default.
            - `truncated_at`: for either Pareto, take claims given that they don't exceed this.
            - `mu`, `sigma`: for "lognormal", the mean and standard deviation of the logarithm.
            - `mean`, `cv`: in their place, the mean claim and its coefficient of variation.
            - `c`, or `b` and `g`: for "mbbefd". Each risk then needs a `sum_insured`.
            - `table`: for "ilf", a dictionary from limits to factors; or a frame, or the path of
              a file, with the columns `limit` and `factor`.
            - `limited_mean`: for "ilf", the mean claim when limited to the table's first limit.

    Returns:
        The published version, ready to quote.

    Raises:
        TailquoteError: An option is missing or wrong, or a row of the table is inconsistent.

    Warns:
        ModelWarning: If the size of a claim had to be assumed for a table of ILFs.

    Example:
        >>> import polars as pl, tailquote
        >>> model = tailquote.define("large", curve="pareto", alpha=2, threshold=2000)
        >>> quoted = model.quote(pl.DataFrame({"risk": ["any"]}), layers="8000 xs 2000")
        >>> round(quoted["layer_8000_xs_2000_expected_loss"][0])
        1600
    """
    check_text(name=name, curve=curve)
    check_switches(promote=promote)
    check_name(name)
    if isinstance(options.get("options"), Mapping):
        options = {**options.pop("options"), **options}
    if options.get("table") is not None:
        options["table"] = _rows(options["table"])
    checked, doubts = checked_options(options)
    bundle = curve_bundle(curve, checked)
    with open_registry() as registry:
        published = registry.publish(name, bundle, promote=promote, by=operator_name())
    warn(doubts)
    warn(each.message for each in bundle.manifest.warnings if each.code != "stated_curve")
    return load(f"{published.name}@{published.version}")


def _rows(table: Any) -> object:
    if isinstance(table, Mapping):
        return [{"limit": limit, "factor": factor} for limit, factor in table.items()]
    is_file = isinstance(table, str | PathLike)
    return ilf_rows(read_table(Path(table)) if is_file else as_table(table))
