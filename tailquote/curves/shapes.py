"""From each curve's options to a family and its parameters."""

import math
from dataclasses import dataclass

from lossdist.families.composite import Family, Truncated
from lossdist.families.curves import GeneralisedPareto, Mbbefd
from lossdist.families.mixture import Mixture
from model_registry.manifest import Finding, StatedCurve
from tailquote.errors import FaultError


@dataclass(frozen=True)
class Shape:
    family: Family
    curve: StatedCurve
    warnings: tuple[Finding, ...] = ()


def pareto(alpha: float, threshold: float, truncated_at: float | None = None) -> Shape:
    if threshold < 1e-9:
        message = "A Pareto's threshold must be above 0. From 0, use generalised_pareto."
        raise FaultError("options.threshold", threshold, message, "an amount above 0")
    words = f"a Pareto with alpha {alpha:.15g}"
    return _above(threshold, threshold / alpha, 1 / alpha, truncated_at, words)


def generalised_pareto(
    scale: float, shape: float, threshold: float = 0.0, truncated_at: float | None = None
) -> Shape:
    words = f"a generalised Pareto with scale {scale:,.15g} and shape {shape:.15g}"
    return _above(threshold, scale, shape, truncated_at, words)


def _above(threshold: float, scale: float, shape: float, top: float | None, words: str) -> Shape:
    if top is not None and top <= threshold:
        message = f"truncated_at, {top:,.15g}, must be above the threshold, {threshold:,.15g}."
        raise FaultError("options.truncated_at", top, message, f"more than {threshold:.15g}")
    words += f", from {threshold:,.15g}" + (f", truncated at {top:,.15g}" if top else "")
    family = GeneralisedPareto(top)
    return Shape(
        Truncated(family, threshold) if threshold else family,
        StatedCurve(in_words=words, parameters=(threshold, scale, shape), ends_at=top),
    )


def lognormal(mu: float, sigma: float) -> Shape:
    return _lognormal(mu, sigma, f"a lognormal with mu {mu:.15g} and sigma {sigma:.15g}")


def lognormal_by_moments(mean: float, cv: float) -> Shape:
    variance = math.log1p(cv * cv)
    words = f"a lognormal with mean {mean:,.15g} and coefficient of variation {cv:.15g}"
    return _lognormal(math.log(mean) - variance / 2, math.sqrt(variance), words)


def _lognormal(mu: float, sigma: float, words: str) -> Shape:
    return Shape(Mixture("lognormal", 1), StatedCurve(in_words=words, parameters=(1, mu, sigma)))


def mbbefd(b: float, g: float) -> Shape:
    words = f"an MBBEFD exposure curve with b {b:.15g} and g {g:.15g}"
    return Shape(Mbbefd(), StatedCurve(in_words=words, parameters=(b, g)))


def swiss_re(c: float) -> Shape:
    """The one-parameter curves of Bernegger (1997)."""
    b, g = math.exp(3.1 - 0.15 * c * (1 + c)), math.exp(c * (0.78 + 0.12 * c))
    words = f"an MBBEFD exposure curve with c {c:.15g}"
    return Shape(Mbbefd(), StatedCurve(in_words=words, parameters=(b, g)))
