"""Other models that the training claims might as well have given, from which ranges are read."""

from collections.abc import Sequence
from dataclasses import dataclass

from lossdist.arrays import FloatArray
from lossdist.distribution import Distribution
from model_registry.manifest import StoredAlternative


@dataclass(frozen=True, eq=False)
class Variants:
    """The same risks under several models of one family, which one kernel call can price."""

    claims: Distribution
    """The first risk under each model, then the second risk, and so on."""
    count: int

    def each(self) -> list[Distribution]:
        return [self.claims.take(slice(at, None, self.count)) for at in range(self.count)]


def split_alternatives(
    alternatives: Sequence[StoredAlternative], parameters: FloatArray
) -> list[Distribution]:
    """A distribution for each alternative: each risk under its fit, and then under its draws."""
    found, start = [], 0
    for each in alternatives:
        width = each.family.width
        stop = start + (1 + each.draws) * width
        found.append(each.family.distribution(parameters[:, start:stop].reshape(-1, width)))
        start = stop
    return found
