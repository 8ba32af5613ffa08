"""A chance of a total loss, beyond that of a fitted tail passing the sum insured."""

from torch import Tensor

from lossdist.arrays import FloatArray
from lossdist.families.composite import TOTAL_LOSS
from training.data.claims import Claims
from training.laws.base import Head, Law
from training.laws.formulas import Formula
from training.laws.point_masses import PointMassHead


def total_loss_mass(claims: Claims) -> dict[float, float]:
    """The point mass that a fit starts from, if any claim is a total loss."""
    # The tail will account for some of the total losses, which are fitted as censored.
    return {TOTAL_LOSS: claims.average(claims.censored) / 2} if claims.has_total_losses else {}


def with_total_losses(head: Head, claims: Claims) -> Head:
    mass = total_loss_mass(claims)
    return PointMassHead(head, mass) if mass else head


def without_total_losses(head: Head) -> Head:
    """The head that `with_total_losses` was given, taking the outputs of the one it gave."""
    return _PartialLossHead(head) if isinstance(head, PointMassHead) else head


class _PartialLossHead(Head):
    def __init__(self, whole: PointMassHead) -> None:
        super().__init__()
        self.body, self.family, self.outputs = whole.body, whole.body.family, whole.outputs

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        return self.body.formulas(outputs[: len(self.body.outputs)])

    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law:
        return self.body.law(raw[..., : len(self.body.outputs)], memo)
