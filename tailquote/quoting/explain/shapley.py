"""Shapley values against a background sample."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import BoolArray, FloatArray

_MOST_EXACT_PLAYERS = 9
_EVALUATIONS = 16_000


@dataclass(frozen=True, eq=False)
class Shares:
    background: float
    contributions: FloatArray
    """Each player's contribution. They add up to the risk's value less the background's."""
    errors: FloatArray
    """Standard errors from trying only some orders of the players; zero when all were tried."""


class Game:
    """The rows to evaluate, and how their values become shares.

    A coalition is worth the mean value of the background risks after they take on the risk's own
    values for the coalition's columns. `players` lists the columns of each.
    """

    def __init__(
        self, risk: FloatArray, background: FloatArray, players: Sequence[Sequence[int]]
    ) -> None:
        count = len(players)
        self.exact = count <= _MOST_EXACT_PLAYERS
        if self.exact:
            self._coalitions = (np.arange(2**count)[:, None] >> np.arange(count)) & 1 == 1
            joined = np.broadcast_to(self._coalitions, (len(background), *self._coalitions.shape))
        else:
            self._places = _orders(count, len(background))
            joined = self._places[..., None, :] < np.arange(count + 1)[:, None]
        self._shape = joined.shape[:-1]
        others = background.reshape(len(background), *[1] * (joined.ndim - 2), -1)
        mixed = np.where(_columns(joined, players, len(risk)), risk, others).reshape(-1, len(risk))
        # Many mixed rows repeat, wherever the risk shares a level with the background.
        keys = np.ascontiguousarray(mixed).view(f"V{mixed.itemsize * len(risk)}").ravel()
        _, first, self._repeats = np.unique(keys, return_index=True, return_inverse=True)
        self.rows: FloatArray = mixed[first]

    def share_out(self, values: FloatArray) -> Shares:
        """The players' shares, given one figure in `values` for each of `rows`."""
        values = values[self._repeats].reshape(self._shape)
        if self.exact:
            contributions = self._weigh(values.mean(axis=0))
            return Shares(float(values[:, 0].mean()), contributions, np.zeros_like(contributions))
        steps = np.take_along_axis(np.diff(values), self._places, axis=-1)
        risks, orders, count = steps.shape
        pairs = steps.reshape(risks, 2, orders // 2, count).mean(axis=1)
        variance = pairs.var(axis=1, ddof=1).mean(axis=0) / (risks * orders // 2)
        return Shares(float(values[..., 0].mean()), steps.mean(axis=(0, 1)), np.sqrt(variance))

    def _weigh(self, worth: FloatArray) -> FloatArray:
        count, sizes = self._coalitions.shape[1], self._coalitions.sum(axis=1)
        chances = np.array([1 / (count * math.comb(count - 1, size)) for size in range(count)])
        contributions = np.zeros(count)
        for player in range(count):
            others = np.flatnonzero(~self._coalitions[:, player])
            contributions[player] = chances[sizes[others]] @ (
                worth[others + 2**player] - worth[others]
            )
        return contributions


def _orders(count: int, risks: int) -> np.ndarray:
    """Each player's place, in fixed orders and their reverses: (background risk, order, player).

    An order and its reverse are together exact for effects of one and two factors.
    """
    pairs = max(2, _EVALUATIONS // (2 * risks * (count + 1)))
    places = np.random.PCG64(0).random_raw((risks, pairs, count)).argsort(axis=-1)
    return np.concatenate([places, count - 1 - places], axis=1)


def _columns(joined: BoolArray, players: Sequence[Sequence[int]], width: int) -> BoolArray:
    taken = np.zeros((*joined.shape[:-1], width), dtype=bool)
    for player, columns in enumerate(players):
        taken[..., list(columns)] = joined[..., player, None]
    return taken
