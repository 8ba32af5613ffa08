"""The relativity that an offset and any fixed tables give."""

import math
from collections.abc import Sequence

import numpy as np

from lossdist.arrays import BoolArray
from model_registry.manifest import Coefficient
from riskdata.schema import Rule
from training.fitting.options import Options
from training.fitting.rules.directions import Relativity
from training.fitting.task import Task
from training.predictors.columns import Column, indicators
from training.predictors.stretch import Stretch


def known_relativity(task: Task, rules: Sequence[Rule], moved: BoolArray, _: Options) -> Relativity:
    schema, slopes = task.schema, dict[Column, float]()
    for rule in rules:
        at = schema.position(rule.factor)
        if (feature := schema.features[at]).kind == "numeric":
            slopes[Column(f"log({rule.factor})", at)] = 1.0
            continue
        logs = dict(zip(rule.levels, map(math.log, rule.relativities), strict=True))
        slopes |= dict(
            zip(indicators(schema, at), map(logs.__getitem__, feature.levels), strict=True)
        )
    hidden = {column.factor for column in slopes}
    stretch = Stretch(schema, list(slopes), np.array([*slopes.values()])[:, None], hidden)
    shift = stretch.centre_on(task.claims.risks)
    if moved.all():
        stretch.floor = task.claims.given_above
    else:  # Thresholds that moved past fixed amounts would change those amounts' chances.
        stretch.about = task.claims.given_above
    terms = [Coefficient(parameter="", term=x.name, estimate=y) for x, y in slopes.items()]
    return Relativity(stretch, stretch.values(task.claims.risks), shift, terms)
