"""Fit any kind on derived factors, in place of factors with many levels and beside the rest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from lossdist.arrays import BoolArray, FloatArray
from model_registry.manifest import Finding
from riskdata.schema import Schema
from training.data.claims import Claims
from training.data.point_masses import find_fixed_amounts
from training.fitting.averages import Fit
from training.fitting.bayes.posterior import normal_draws
from training.fitting.derived.backfitting import Backfit, Column, Terms, backfit
from training.fitting.derived.boosting import Boosting, boosting_for, missing_library, wants_trees
from training.fitting.derived.credibility import Credibility
from training.fitting.derived.nesting import Hierarchy, find_hierarchies
from training.fitting.derived.notes import interactions_note, levels_note
from training.fitting.derived.responses import Averages, Counts, Events, LogAmounts, Response
from training.fitting.options import Options
from training.fitting.task import Fitted, Task
from training.predictors.derived.factors import CELLS, DerivedFactors, Layout, Source
from training.predictors.derived.features import SCALE, DerivedFeature, SpentFeature, spending
from training.predictors.derived.levels import LevelEffects
from training.predictors.derived.trees import Trees

INTERACTIONS = "interactions"

_LARGE_SHARE = 0.05
_LEAST_EVENTS, _MOST_MASSES = 100, 4
_SHARE_OF_TIME = 0.45


@dataclass(frozen=True, eq=False)
class _Derivation:
    schema: Schema
    risks: FloatArray
    """The rows that were fitted. Single claims' derived factors leave out their own claim."""
    factors: DerivedFactors
    notes: tuple[Finding, ...]
    credibility: dict[str, FloatArray]


def fit_with_derived(fit: Fit, options: Options, task: Task) -> Fitted:
    derivation = _derive(task.stage("", 0, _SHARE_OF_TIME), options)
    return _fit_on(derivation, fit, options, task.stage("", _SHARE_OF_TIME, 1))


def library_warnings(options: Options, claims: Claims) -> list[Finding]:
    if not (wants_trees(options, claims) and (fault := missing_library())):
        return []
    message = (
        f"No trees looked for interactions, because LightGBM can't be loaded ({fault}). Install "
        "tailquote[train] again; on macOS, run `brew install libomp` too."
    )
    return [Finding(code="no_trees", message=message)]


def _fit_on(derivation: _Derivation | None, fit: Fit, options: Options, task: Task) -> Fitted:
    if derivation is None:
        fitted = fit(task)
        return replace(fitted, refit=partial(_refit, fitted.refit or fit, options, None))
    claims, factors = replace(task.claims, risks=derivation.risks), derivation.factors
    fitted = fit(replace(task, claims=claims, schema=derivation.schema))
    return replace(
        fitted.noting(derivation.notes),
        derived=factors,
        credibility=derivation.credibility,
        anchor=fitted.anchor and replace(fitted.anchor, derived=factors),
        refit=partial(_refit, fitted.refit or fit, options, derivation),
    )


def _refit(fit: Fit, options: Options, derivation: _Derivation | None, task: Task) -> Fitted:
    """Fit again. A bootstrap refit takes a draw from the posterior of the derived factors.

    Refitting them would make a level with few claims seem the surest, since it is shrunk the most.
    """
    if not task.is_replicate:
        return fit_with_derived(fit, options, task)
    if derivation and (factors := derivation.factors).sources:
        normals = np.random.default_rng(task.seed).permutation(normal_draws(CELLS, 1)[:, 0])
        derivation = replace(
            derivation, factors=DerivedFactors(factors.sources, factors.layout, normals)
        )
    return _fit_on(derivation, fit, options, task)


def _derive(task: Task, options: Options) -> _Derivation | None:
    """The derived factors, or None if no factor has many levels and there are no interactions."""
    schema, claims = task.schema, task.claims.counted()
    hierarchies = find_hierarchies(schema, claims.risks) if options.credibility else []
    boosting = boosting_for(schema, claims, options)
    if not (hierarchies or boosting):
        return None

    spent = [at for each in hierarchies for at in each.factors]
    rest = spending(schema, spent)
    fits = dict(_fits(replace(task, claims=claims, schema=rest), hierarchies, boosting))

    sources, columns, notes = list[Source](), list[tuple[str, str, Column]](), list[Finding]()
    credibility = dict[str, FloatArray]()
    for at, hierarchy in enumerate(hierarchies):
        own = {aspect: x for aspect, fit in fits.items() if (x := fit.levels[at])}
        notes.append(levels_note(hierarchy, own, task))
        columns += [(hierarchy.name, aspect, each.column) for aspect, each in own.items()]
        if SCALE in own:
            tiers = list(zip(hierarchy.tiers, own[SCALE].solution.credibilities, strict=True))
            credibility |= {schema.features[x.factor].name: z[x.groups] for x, z in tiers[::-1]}
        if own:
            sources.append(LevelEffects([x.tables for x in own.values()], hierarchy.place))
    if boosting and (trees := {aspect: x.trees for aspect, x in fits.items() if x.trees}):
        forests = {aspect: forest for aspect, (forest, _) in trees.items()}
        notes.append(interactions_note(forests, boosting.inputs, task))
        columns += [(INTERACTIONS, aspect, column) for aspect, (_, column) in trees.items()]
        sources.append(Trees(schema, boosting.inputs, list(forests.values())))
    if not (spent or sources):
        return None

    features = [*rest.features, *(_feature(*each, rest) for each in columns)]
    schema = schema.model_copy(update={"features": tuple(features)})
    layout = Layout(schema, spent, len(columns), sum(x.freedom for _, _, x in columns))
    risks = np.column_stack([claims.risks, *(column.for_fitting for _, _, column in columns)])
    risks[:, spent] = 0
    return _Derivation(schema, risks, DerivedFactors(sources, layout), tuple(notes), credibility)


def _fits(
    task: Task, hierarchies: Sequence[Hierarchy], boosting: Boosting | None
) -> Iterator[tuple[str, Backfit]]:
    claims = task.claims
    terms = Terms.of(task.schema, claims)
    levels = [Credibility(each, claims.risks) for each in hierarchies]

    def fit(response: Response, name: str, start: float, end: float) -> Backfit:
        return backfit(response, terms, levels, boosting, task.stage(name, start, end).progress)

    if not task.quantity.is_money:
        yield SCALE, fit(Counts(claims.amount, claims.weight, claims.exposure), "", 0, 1)
        return
    if claims.count is not None:
        paid = claims.weight * (claims.amount > 0)
        yield SCALE, fit(Averages(claims.amount, paid, claims.count), "", 0, 1)
        return
    continuous = claims.continuous({0.0, *find_fixed_amounts(claims)})
    if continuous.sum() < 2:
        return
    logs = LogAmounts.of(claims, continuous)
    yield SCALE, (scale := fit(logs, "scale", 0, 0.5))
    if (large := _large_claims(logs, scale.left_out, claims)).rarer >= _LEAST_EVENTS:
        yield "odds of a large claim", fit(large, "large claims", 0.5, 0.8)
    for at, (name, among) in enumerate(_point_masses(claims, continuous)):
        # Each against the claims at no point mass, as the models' own odds are.
        events = Events(among.astype(np.float64), claims.weight * (among | continuous))
        if events.rarer >= _LEAST_EVENTS:
            start = 0.8 + 0.2 * at / (_MOST_MASSES + 1)
            yield f"odds of {name}", fit(events, "fixed amounts", start, start + 0.04)


def _point_masses(claims: Claims, continuous: BoolArray) -> Iterator[tuple[str, BoolArray]]:
    """The name and rows of each of the commonest point masses, and then of all the rest."""
    amounts, counts = np.unique(claims.amount[~continuous], return_counts=True)
    rest = ~continuous
    for at in np.argsort(-counts, kind="stable")[:_MOST_MASSES]:
        if counts[at] >= _LEAST_EVENTS:
            own = rest & (claims.amount == amounts[at])
            yield f"a claim of {amounts[at]:,.12g}" if amounts[at] else "a nil claim", own
            rest = rest & ~own
    yield "another fixed amount", rest


def _large_claims(logs: LogAmounts, expected: FloatArray, claims: Claims) -> Events:
    """Whether each claim is far above its risk's scale. One censored lower down may be either."""
    residuals = logs.observed - expected
    least = np.quantile(residuals, 1 - _LARGE_SHARE, weights=logs.weight, method="inverted_cdf")
    is_large = residuals > least
    return Events(is_large.astype(np.float64), logs.weight * (is_large | ~claims.censored))


def _feature(name: str, aspect: str, column: Column, schema: Schema) -> DerivedFeature:
    name += "" if aspect == SCALE else f" ({aspect})"
    if name in {each.name for each in schema.features if not isinstance(each, SpentFeature)}:
        name += " (derived)"
    values = column.for_fitting
    return DerivedFeature(
        name=name,
        minimum=values.min(),
        maximum=values.max(),
        median=float(np.median(values)),
        aspect=aspect,
        is_given=column.is_given,
        spread=max(column.served.std(), 1e-6),
    )
