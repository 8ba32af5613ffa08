"""A client's view: a distribution rebuilt from `parameters` with SciPy, as the docs describe it."""

from dataclasses import replace

import numpy as np
from scipy import stats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def survival(parameters, y):
    y = np.asarray(y, dtype=float)
    if parameters.sum_insured is None:
        return _uncapped(parameters, y)
    return _uncapped(parameters, y) * (y < parameters.sum_insured.amount)


def _uncapped(parameters, y):
    if parameters.given_below is not None:
        whole = replace(parameters, given_below=None)
        beyond = _uncapped(whole, np.array(parameters.given_below))
        return np.maximum(_uncapped(whole, y) - beyond, 0) / (1 - beyond)
    if parameters.given_above is None:
        return _ground_up(parameters, y)
    threshold = np.array(parameters.given_above)
    return _ground_up(parameters, np.maximum(y, threshold)) / _ground_up(parameters, threshold)


def _ground_up(p, y):
    total = _body(p, y)
    if p.tail:
        whole, beyond = _body(p, np.array(1e-300)), _body(p, np.array(p.tail.threshold))
        if whole:
            total = np.maximum(total - beyond, 0) * whole / (whole - beyond)
        pareto = stats.genpareto(p.tail.shape, p.tail.threshold, p.tail.scale)
        total = total + p.tail.probability * pareto.sf(y)
    for mass in p.point_masses or ():
        total = total + mass.probability * (y < mass.amount)
    if s := p.stretch:
        before = s.about + (y - s.about) / s.factor
        kept = sum(
            m.probability * (1.0 * (y < m.amount) - (before < m.amount)) for m in s.point_masses
        )
        total = total + s.weight * (survival(s.parameters, np.maximum(before, 1e-300)) + kept)
    for member in p.members or ():
        total = total + member.weight * survival(member.parameters, y)
    return total


def _body(p, y):
    if p.components:
        return sum(each.weight * _component(each, y) for each in p.components)
    if p.flow:
        return p.flow.weight * stats.norm.sf(_spline(p.flow.knots, _base_score(p.flow, y)))
    if m := p.mbbefd:
        x = np.minimum(y / p.sum_insured.amount, 1)
        if m.b == 1:
            return m.weight / (1 + (m.g - 1) * x)
        return m.weight * (1 - m.b) / ((m.g - 1) * m.b ** (1 - x) + 1 - m.g * m.b)
    if p.bins:
        return _in_bins(p.bins, y)
    if h := p.histogram:
        first, last = _component(h.baseline, h.cuts[0]), _component(h.baseline, h.cuts[-1])
        base = _component(h.baseline, y)
        inside = _in_bins(h, y)
        below = np.maximum(base - first, 0) / max(1 - first, 1e-300)
        above = np.minimum(base, last) / max(last, 1e-300)
        return h.probability_below * below + inside + h.probability_above * above
    return np.zeros_like(y)


def _in_bins(bins, y):
    return np.interp(y, bins.cuts, np.append(np.cumsum(bins.probabilities[::-1])[::-1], 0))


def _component(c, y):
    if c.family == "gamma":
        return stats.gamma.sf(y, c.shape, scale=c.scale)
    return stats.lognorm.sf(y, c.sigma, scale=np.exp(c.mu))


def _base(flow):
    if flow.tail_index == 0:
        return stats.lognorm, (flow.sigma, 0, np.exp(flow.mu))
    shape = flow.tail_index / flow.sigma
    return stats.burr12, (1 / flow.sigma, 1 / shape, 0, np.exp(flow.mu) / shape**flow.sigma)


def _base_score(flow, y):
    base, arguments = _base(flow)
    with np.errstate(over="ignore"):
        return stats.norm.isf(base.sf(y, *arguments))


def _spline(knots, v):
    if not knots:
        return v
    x, z, d = np.array([(knot.input, knot.output, knot.slope) for knot in knots]).T
    k = np.clip(np.searchsorted(x, v) - 1, 0, len(x) - 2)
    t = np.clip((v - x[k]) / (x[k + 1] - x[k]), 0, 1)
    s = (z[k + 1] - z[k]) / (x[k + 1] - x[k])
    rise = (s * t**2 + d[k] * t * (1 - t)) / (s + (d[k] + d[k + 1] - 2 * s) * t * (1 - t))
    return np.where((v > x[0]) & (v < x[-1]), z[k] + (z[k + 1] - z[k]) * rise, v)


def kinks(p):
    """The amounts at which the survival function is not smooth."""
    found = [mass.amount for mass in p.point_masses or ()]
    found += [p.given_above or 0, p.given_below or 0, p.tail.threshold if p.tail else 0]
    found += [p.sum_insured.amount] if p.sum_insured else []
    found += p.histogram.cuts if p.histogram else []
    found += p.bins.cuts if p.bins else []
    if p.flow and p.flow.knots:
        base, arguments = _base(p.flow)
        inputs = [knot.input for knot in p.flow.knots]
        finer = np.interp(np.arange(0, len(inputs) - 0.99, 0.125), range(len(inputs)), inputs)
        found += list(base.isf(stats.norm.sf(finer), *arguments))
    return found + [kink for member in p.members or () for kink in kinks(member.parameters)]


def integrate(function, parameters, lower, upper):
    """By Gauss-Legendre on fine panels in log amount, split at every kink."""
    lower, upper = max(lower, 1e-12), min(upper, 1e120)
    grid = np.concatenate([np.exp(np.arange(-28, 20, 0.04)), np.exp(np.arange(20, 277, 1.0))])
    edges = np.log(np.unique(np.clip([lower, upper, *grid, *kinks(parameters)], lower, upper)))
    halves = np.diff(edges)[:, None] / 2
    y = np.exp(edges[:-1, None] + halves * (_NODES + 1))
    return float(np.sum(function(y) * y * halves * _WEIGHTS))


def layer_moment(parameters, attachment, limit, power=1):
    def integrand(y):
        return power * (y - attachment) ** (power - 1) * survival(parameters, y)

    return integrate(integrand, parameters, attachment, attachment + limit)
