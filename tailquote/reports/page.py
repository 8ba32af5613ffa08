"""Fill the report's template from a bundle."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from model_registry.acknowledgements import Acknowledgement
from model_registry.bundle import DIAGNOSTICS_FILE, EFFECTS_FILE, Bundle
from model_registry.diagnostics import Diagnostics
from model_registry.effects import Effects
from model_registry.predictor import Predictor
from riskdata.reconciliation import reconciled
from tailquote.quoting.quantity import quantity_of
from tailquote.reports import charts
from tailquote.reports.axes import compact
from tailquote.reports.band_charts import effect_charts
from tailquote.reports.claim_types import typical_claims
from tailquote.reports.coefficients import read_coefficient
from tailquote.reports.curve_figures import curve_figures


def render_report(
    name: str, version: int, bundle: Bundle, acknowledgements: Sequence[Acknowledgement] = ()
) -> str:
    """The report as one HTML page. Bundles hold only figures, so none can put markup in it."""
    manifest, found = bundle.manifest, bundle.read(DIAGNOSTICS_FILE, Diagnostics)
    effects = bundle.read(EFFECTS_FILE, Effects)
    return template("report.html").render(
        reference=f"{name}@{version}",
        checksum=bundle.checksum,
        manifest=manifest,
        acknowledgements=acknowledgements,
        quantity=quantity_of(manifest),
        found=found,
        typical=None if manifest.family.is_count else typical_claims(Predictor(bundle)),
        curve=curve_figures(bundle) if manifest.curve else None,
        fit_charts=charts.fit_charts(found.survival) if found and found.survival else [],
        tail_charts=charts.tail_charts(found.tail) if found and found.tail else [],
        calibration_charts=charts.calibration_charts(found.calibration) if found else [],
        coefficients=manifest.coefficients,
        effects=effects,
        reconciliation=reconciled(manifest.data.reconciliation, manifest.data.claims),
        effect_charts=[(x, effect_charts(x)) for x in effects.factors] if effects else [],
    )


@cache
def template(name: str) -> Template:
    environment = Environment(
        loader=PackageLoader("tailquote.reports", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "compact": compact,
        "figure": _figure,
        "chance": _chance,
        "reading": read_coefficient,
    }
    environment.globals["frame"] = charts
    return environment.get_template(name)


def _figure(value: float | None) -> str:
    if value is None:
        return "\N{EN DASH}"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:#.4g}"


def _chance(value: float | None) -> str:
    if value is None:
        return "\N{EN DASH}"
    return "<0.1%" if value < 0.001 else f"{value:.{1 if value < 0.1 else 0}%}"
