"""`auto` for claim counts: the scale model, or a CANN if that is clearly better."""

from dataclasses import replace

import numpy as np

from model_registry.manifest import Finding, Selection
from tailquote.messages import mention
from training.errors import ConfigError
from training.fitting.bayes.posterior import normal_draws
from training.fitting.bayes.scale import fit_scale
from training.fitting.model import TorchModel
from training.fitting.task import Alternative, Fitted, Task
from training.kinds.auto.candidates import DRAWS, fit_each, record, set_aside
from training.kinds.auto.options import AutoOptions
from training.kinds.auto.scoring import Scorer
from training.kinds.cann.kind import CannOptions, fit_cann
from training.metrics.scores import paired_gap

_GAM, _CANN = "gam", "cann"


def fit_counts(task: Task, options: AutoOptions) -> Fitted:
    if "blend" in options.model_fields_set:
        raise ConfigError(
            f"{mention('family', 'poisson')} does not support blend: it always picks one model."
        )
    claims, failures = task.claims.counted(), dict[str, str]()
    # In a large book the trees have already found what a network would.
    with_cann = not (claims.is_large and options.has_trees)
    scale, scorer = fit_scale(task), Scorer(claims, None, task.seed if with_cann else None)
    posterior = scale.posterior
    gam = Fitted((posterior.model(),), given_above=0.0)
    fits, chances = {_GAM: gam}, {_GAM: scorer.of_posterior(gam.models[0], posterior.influence)}

    own = CannOptions(ridge="auto", hidden=options.hidden, max_epochs=options.max_epochs)
    if with_cann:
        fits |= fit_each(task, {_CANN: lambda each: fit_cann(each, own)}, failures)
    counts, chosen = scorer.claims.weight, _GAM
    why = "no other model could be fitted" if with_cann else "trees take the place of a cann"
    if _CANN in fits:
        chances[_CANN] = scorer.of_network(fits[_CANN].models[0])
    losses = {name: -np.log(each.outcome) for name, each in chances.items()}
    if cann := fits.get(_CANN):
        gap, error = paired_gap(losses[_CANN], losses[_GAM], counts)
        # The CANN's GLM saw the rows that its networks held out.
        gap += len(cann.coefficients) / counts.sum()
        chosen = _CANN if gap < -error else _GAM
        why = f"the cann's score less the gam's is {gap:+.4f} ± {error:.4f}, and lower is better"

    candidates = *record(losses, {}, counts, {chosen: 1.0}), *set_aside(failures)
    selection = Selection(reason=f"Chose {chosen}: {why}.", candidates=candidates)
    normals = normal_draws(DRAWS, posterior.size)
    draws = TorchModel(posterior.head, posterior.predictor(normals, doubting=True))
    return replace(
        fits[chosen],
        selection=selection,
        notes=(Finding(code="selection", message=selection.reason), *fits[chosen].notes),
        alternatives=tuple(
            Alternative(name, float(name == chosen), fits[name], draws if name == _GAM else None)
            for name in dict.fromkeys((_GAM, chosen))
        ),
    )
