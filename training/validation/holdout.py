"""Score an exported fit on rows that it never saw, beside a GLM."""

import math
from dataclasses import dataclass, replace

import numpy as np

from lossdist.errors import DistributionError
from model_registry.diagnostics import Calibration
from model_registry.manifest import Finding, Score
from tailquote.messages import mention
from training.data.claims import Claims
from training.errors import TrainingError
from training.fitting.onnx_export import Exported, export
from training.fitting.task import Fitted, Task
from training.kinds.glm import GLM, GlmOptions
from training.metrics import scores
from training.predictors.derived.features import spending
from training.validation.report_figures import calibrate


@dataclass(frozen=True)
class HeldOut:
    scores: tuple[Score, ...] = ()
    calibration: Calibration | None = None
    notes: tuple[Finding, ...] = ()
    warnings: tuple[Finding, ...] = ()


def score_held_out(
    fitted: Fitted, exported: Exported, task: Task, claims: Claims, score_grid: scores.ScoreGrid
) -> HeldOut:
    """Score the model on held-out `claims`. `task` is what was fitted."""
    quantity = task.quantity

    def score(model: Exported) -> tuple[scores.Forecast, dict[str, float]]:
        forecast = quantity.forecast(model.distribution(claims.risks), claims, score_grid)
        every = scores.summary(forecast, claims, quantity.row_scores(forecast, claims, score_grid))
        return forecast, {name: value for name, value in every.items() if math.isfinite(value)}

    try:
        forecast, own = score(exported)
    except DistributionError as error:
        return HeldOut(
            notes=(Finding(code="not_scored", message=f"It could not be scored. {error}"),)
        )
    glm = fitted.anchor if fitted.compare_with_anchor else None
    try:
        # Where no levels were pooled, a column for each would fit only their noise.
        unpooled = any(x.kind == "categorical" and x.has_spare_code for x in task.schema.features)
        options = GlmOptions(credibility=unpooled, trees=False)
        glm = glm or GLM.fit(replace(task, family=quantity.glm_family), options)
        theirs = score(export(glm, claims.risks))[1]
    except (DistributionError, TrainingError):
        theirs = {}
    if glm and glm.fixed_amounts != fitted.fixed_amounts:
        # A probability and a density are not on one scale.
        theirs.pop("nll", None)
    return HeldOut(
        tuple(Score(name=name, value=own.get(name), glm=theirs.get(name)) for name in own | theirs),
        calibrate(forecast, claims, held_out=True),
        _gain(own.get("deviance"), theirs.get("deviance")) if fitted.compare_with_anchor else (),
    )


def flat_price_warnings(
    exported: Exported, task: Task, claims: Claims, score_grid: scores.ScoreGrid
) -> tuple[Finding, ...]:
    """Warn if a model does worse than one flat price. Unshrunk effects may be only noise.

    The deviance judges the mean alone. Where there is none, the whole distribution is judged.
    """
    schema, quantity = task.schema, task.quantity
    factors = [at for at, x in enumerate(schema.features) if vars(x).get("role") != "offset"]
    if not factors:
        return ()

    def rows(model: Exported) -> scores.RowScores:
        return _row_scores(model, task, claims, score_grid)

    try:
        own = rows(exported)
        name = "deviance" if np.isfinite(own.get("deviance", np.nan)).all() else quantity.ranked_by
        family = quantity.glm_family if name == "deviance" else task.family
        flat = replace(task, schema=spending(schema, factors), family=family)
        theirs = rows(export(GLM.fit(flat, GlmOptions()), claims.risks))[name]
    except (DistributionError, TrainingError):
        return ()
    gap, error = scores.paired_gap(own[name], theirs, claims.weight)
    if not gap > 0:
        return ()
    message = (
        f"On {len(claims):,} held-out rows this model does worse than one flat price: its "
        f"{name.replace('_', ' ')} is higher by {gap:.3g} ± {error:.3g}. Its differences between "
        f"risks may be noise. Name fewer {mention('features')}, give "
        f"{mention('options.ridge', 'auto')}, or use auto."
    )
    return (Finding(code="worse_than_flat", message=message),)


def cost_of_directions(
    ruled: Exported, free: Exported, task: Task, claims: Claims, score_grid: scores.ScoreGrid
) -> Finding:
    """A note on how much worse the model scores on held-out claims than one with no directions."""
    name = task.quantity.ranked_by
    own, theirs = (_row_scores(each, task, claims, score_grid)[name] for each in (ruled, free))
    gap, error = scores.paired_gap(own, theirs, claims.weight)
    verdict = "That is within chance."
    if abs(gap) > 2 * error:
        verdict = "So they help."
        if gap > 0:
            verdict = "So the claims go against them, or those factors change more than the scale."
    message = (
        f"On {len(claims):,} held-out rows, keeping to the directions changed the "
        f"{name.replace('_', ' ')} by {gap:+.4f} ± {error:.4f}, where lower is better. {verdict}"
    )
    return Finding(code="cost_of_directions", message=message)


def _row_scores(
    model: Exported, task: Task, claims: Claims, score_grid: scores.ScoreGrid
) -> scores.RowScores:
    forecast = task.quantity.forecast(model.distribution(claims.risks), claims, score_grid)
    return task.quantity.row_scores(forecast, claims, score_grid)


def _gain(deviance: float | None, of_glm: float | None) -> tuple[Finding, ...]:
    if deviance is None or not of_glm:
        return ()
    gain = 1 - deviance / of_glm
    verdict = "the GLM is enough" if gain < 0.01 else "a modest gain"
    verdict = "the GLM has blind spots" if gain >= 0.03 else verdict
    message = f"Held-out deviance gained over the GLM: {gain:.2%}; {verdict}."
    return (Finding(code="deviance_gain", message=message),)
