"""Claims with their columns of a design, which are worked out once for all the fits to them."""

import torch

from lossdist.arrays import FloatArray
from training.data.claims import Claims
from training.fitting.bayes.likelihood import SingleArray
from training.fitting.model import batch_of
from training.predictors.groups import Group, GroupedDesign


class DesignedClaims:
    def __init__(self, claims: Claims, design: GroupedDesign) -> None:
        self.claims, self.design = claims, design
        self.columns: FloatArray = design.values(claims.risks)
        self.batch = batch_of(claims, torch.from_numpy(self.columns))
        self._terms: dict[Group, SingleArray] = {}

    def terms(self, group: Group) -> SingleArray:
        """(term, claim)."""
        if group not in self._terms:
            self._terms[group] = group.values(self.columns).T.astype("float32", order="C")
        return self._terms[group]
