"""From a curve's name and options to a bundle, which has a manifest and no graph."""

from collections.abc import Callable
from inspect import signature

from model_registry.bundle import Bundle
from model_registry.manifest import NO_DATA, Finding, Manifest
from riskdata.schema import NumericFeature, Schema
from tailquote.curves import shapes
from tailquote.curves.ilf_table import ilf_table
from tailquote.curves.options import CurveOptions
from tailquote.curves.shapes import Shape
from tailquote.errors import FaultError

# The ways to state each curve. A function's arguments are the options that it takes.
CURVES: dict[str, tuple[Callable[..., Shape], ...]] = {
    "pareto": (shapes.pareto,),
    "generalised_pareto": (shapes.generalised_pareto,),
    "lognormal": (shapes.lognormal, shapes.lognormal_by_moments),
    "mbbefd": (shapes.swiss_re, shapes.mbbefd),
    "ilf": (ilf_table,),
}
_SUM_INSURED = NumericFeature(
    name="sum_insured", minimum=1, maximum=1e12, median=1e6, role="offset"
)


def curve_bundle(curve: str, options: CurveOptions) -> Bundle:
    shape = _shape(curve, {name: value for name, value in options if value is not None})
    schema = Schema(features=())
    if shape.family.kind == "mbbefd":
        schema = Schema(features=(_SUM_INSURED,), sum_insured=_SUM_INSURED.name)
    stated = Finding(
        code="stated_curve",
        message=f"This is {shape.curve.in_words}. It rests on no data, and is only as good as "
        "the choice of those figures.",
    )
    manifest = Manifest(
        kind=curve,
        family=shape.family,
        feature_schema=schema,
        data=NO_DATA,
        curve=shape.curve,
        options=options.model_dump(exclude_none=True),
        warnings=(stated, *shape.warnings),
    )
    return Bundle.seal(manifest, {})


def _shape(curve: str, given: dict[str, object]) -> Shape:
    if curve not in CURVES:
        names = ", ".join(CURVES)
        raise FaultError(
            "curve", curve, f"There is no curve {curve!r}. Choose from {names}.", names
        )
    for form in CURVES[curve]:
        needed, optional = _options_of(form)
        if {*needed} <= given.keys() <= {*needed, *optional}:
            return form(**given)
    allowed = "; or ".join(
        " and ".join(needed) + f", and optionally {' and '.join(optional)}" * bool(optional)
        for needed, optional in map(_options_of, CURVES[curve])
    )
    message = f"The curve {curve} takes {allowed}. It was given {', '.join(given) or 'nothing'}."
    raise FaultError("options", None, message, allowed)


def _options_of(form: Callable[..., Shape]) -> tuple[list[str], list[str]]:
    """The options that a curve's form needs, and those that it may have."""
    arguments = signature(form).parameters
    needed = [name for name, each in arguments.items() if each.default is each.empty]
    return needed, [name for name in arguments if name not in needed]
