"""Which of a linear model's coefficients can be read as relativities."""

import math
import re
from dataclasses import dataclass

from model_registry.manifest import Coefficient

_INTERCEPT = "(intercept)"
_LOCATIONS = {"log_mean": "mean", "mu": "median", "log_frequency": "frequency"}
_MULTIPLIED = _LOCATIONS | {
    "log_cv": "coefficient of variation",
    "log_sigma": "sigma",
    "tail_log_scale": "tail's scale",
    "tail_log_odds": "odds of the tail",
}
_POINT_MASS = "log_odds_of_"
# One column of a curve means nothing without the others.
_CURVE = re.compile(r"(^|:)bs\(")


@dataclass(frozen=True)
class Reading:
    relativity: float | None = None
    meaning: str = ""


def read_coefficient(coefficient: Coefficient) -> Reading:
    parameter, factor = coefficient.parameter, math.exp(min(coefficient.estimate, 700))
    if coefficient.term == _INTERCEPT:
        if parameter in _LOCATIONS:
            shown = f"{factor:,.0f}" if 1000 <= factor < 1e15 else f"{factor:.4g}"
            return Reading(meaning=f"base {_LOCATIONS[parameter]} {shown}")
        if parameter == "tail_log_shape":
            return Reading(meaning=f"tail index {factor:.3g}, or Pareto alpha {1 / factor:.3g}")
        return Reading()
    if _CURVE.search(coefficient.term):
        return Reading(meaning="part of a curve")
    if parameter.startswith(_POINT_MASS):
        return Reading(factor, f"multiplies the odds of {parameter.removeprefix(_POINT_MASS)}")
    if parameter in _MULTIPLIED:
        return Reading(factor, f"multiplies the {_MULTIPLIED[parameter]}")
    return Reading()
