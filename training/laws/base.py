"""What a law and a head provide, and the one likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import torch
from torch import Tensor, nn

from lossdist.arrays import FloatArray
from lossdist.families.composite import Family
from training.laws.batch import Batch
from training.laws.formulas import Formula, Formulas


class Law(ABC):
    """A distribution for each position of a batch. Amounts have the batch's shape."""

    @abstractmethod
    def parameters(self) -> Tensor:
        """The rows that the served family takes. This is what gets exported."""

    @abstractmethod
    def log_likelihood(self, batch: Batch) -> Tensor: ...

    @property
    def core(self) -> "Law":
        """The law inside any point masses and tail."""
        return self

    def tail_index(self) -> float:
        """The lambda in S(y) ~ y^(-1 / lambda), which all risks share; 0 for a lighter tail."""
        return 0.0

    def in_core(self, amount: Tensor) -> Tensor:
        """Which claims are not at a point mass."""
        return torch.ones_like(amount, dtype=torch.bool)


class SeverityLaw(Law):
    @abstractmethod
    def log_density(self, amount: Tensor) -> Tensor: ...

    @abstractmethod
    def log_survival(self, amount: Tensor) -> Tensor: ...

    def log_likelihood(self, batch: Batch) -> Tensor:
        result = self.log_density(batch.amount)
        if batch.band is not None:
            lower, upper = batch.band[..., 0], batch.band[..., 1]
            result = torch.where(upper > lower, self._log_between(lower, upper), result)
        if batch.censored is not None:
            # "At least the amount" takes in a point mass that sits on it.
            reached = self.log_survival(positive(batch.amount) * (1 - 1e-12))
            result = torch.where(batch.censored, reached, result)
        if batch.truncation is not None:
            reported = self.log_survival(positive(batch.truncation))
            result = result - torch.where(batch.truncation > 0, reported, 0.0)
        return result

    def _log_between(self, lower: Tensor, upper: Tensor) -> Tensor:
        top = positive(upper)
        # A band from zero leaves out the nil claims. A row that is no band gets a harmless one.
        start = self.log_survival(torch.where(upper > lower, lower.maximum(1e-20 * top), top / 2))
        return start + log_one_minus_exp(self.log_survival(top) - start)


class ContinuousLaw(SeverityLaw):
    """A law that a tail can be spliced onto."""

    @abstractmethod
    def log_cdf(self, amount: Tensor) -> Tensor: ...


class Role(Enum):
    """What an output of a head may depend on."""

    FIXED = auto()
    """An output that is not fitted: its start, plus any anchor."""
    SHARED = auto()
    """One value for all risks."""
    LOCATION = auto()
    SPREAD = auto()
    AUXILIARY = auto()
    """An output that depends on the risk but rests on few claims, so a linear model shrinks it."""


@dataclass(frozen=True)
class Output:
    name: str
    start: float
    role: Role
    information: float = 1.0
    """Roughly the curvature of a row's loss in this output. It only speeds a linear fit."""
    prior_sd: float = 3.0
    """The standard deviation of the normal prior about `start`, in a Bayesian fit."""
    effect_size: float = 0.3
    """How far a rating factor typically moves it, if it does, in a Bayesian fit."""
    effect_chance: float = 0.1
    """About how likely each rating factor is to move it, in a Bayesian fit."""


class Head(nn.Module, ABC):
    """Turns unconstrained outputs, along the last axis, into a law.

    A head that wraps another puts its own outputs last, so that the inner head's keep their places.
    """

    family: Family
    outputs: tuple[Output, ...]
    keeps_members = False
    """Whether an ensemble is served by `pooled`, and not by the `law` of its mean outputs."""

    @abstractmethod
    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law: ...

    def pooled(self, raw: Tensor) -> Law:
        """One law from an ensemble, whose members are the first axis."""
        raise NotImplementedError

    def restraint(self, raw: Tensor) -> Tensor | float:
        """Minus the log of a prior for each row, which a Bayesian fit averages over the rows."""
        return 0.0

    def served(self, raw: Tensor) -> Tensor:
        """The parameters of `law`."""
        return self.law(raw).parameters()

    def formulas(self, outputs: FloatArray) -> list[Formula]:
        """The parameters of `law`, for a head that can be in a `CompactHead`.

        `outputs` has a row for each of its own outputs: the weights that pick it out.
        """
        raise NotImplementedError

    def memo(self, raw: Tensor) -> Tensor | None:
        """Costly figures that rest on fixed outputs alone, worked out once for `law`."""
        return None


class CompactHead(Head):
    """The same head for a model of one member, served by its formulas."""

    def __init__(self, body: Head) -> None:
        super().__init__()
        self.body, self.family, self.outputs = body, body.family, body.outputs
        self.compact = Formulas(body.formulas(np.eye(len(body.outputs))))

    def law(self, raw: Tensor, memo: Tensor | None = None) -> Law:
        return self.body.law(raw, memo)

    def served(self, raw: Tensor) -> Tensor:
        parameters: Tensor = self.compact(raw)
        return parameters


def positive(amount: Tensor) -> Tensor:
    """Stand-ins for zeros. A branch that `where` discards still needs a finite gradient."""
    return torch.where(amount > 0, amount, 1.0)


def log_one_minus_exp(log_share: Tensor) -> Tensor:
    return torch.log(-torch.expm1(log_share.clamp(max=-1e-30)))
