"""A family's recipe for building parts from parameters, which a kernel then follows for each risk.

Doing the same with NumPy would cost a single quote more than all of its figures.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lossdist.arrays import FloatArray, IntArray
from lossdist.distribution import Distribution
from lossdist.errors import DistributionError
from lossdist.kernels import assembly, batch
from lossdist.kernels.parts import POINT_MASSES
from lossdist.kernels.risk import HEADER, WHOLE_HEADER


@dataclass(frozen=True, eq=False)
class Plan:
    steps: IntArray
    rules: Sequence[str]
    """What to say if each step fails."""
    constants: FloatArray
    sources: IntArray
    """The value that each place in a row starts as."""
    layout: IntArray
    cap_column: int | None

    def follow(self, parameters: FloatArray) -> Distribution:
        table = np.empty((len(parameters), len(self.sources)))
        failed, value = batch.assemble(
            self.steps, self.constants, self.sources, self.layout, parameters, table
        )
        if failed >= 0:
            raise DistributionError(f"{self.rules[failed]}; got {value}.")
        return Distribution(self.layout, table, self.cap_column)


class Planner:
    """A builder of plans. It names values by ranges: of a risk's parameters, or of `constants`."""

    def __init__(self, width: int) -> None:
        self._width = width
        self._sources: list[int] = []
        self._steps: list[tuple[int, ...]] = []
        self._rules: list[str] = []
        self._constants: list[float] = []
        self._layout: list[tuple[int, int, int]] = []
        self._cap_column: int | None = None
        self._header = self.constants(*WHOLE_HEADER)
        self.require(assembly.FINITE, range(width), "Every parameter must be finite")

    def constants(self, *values: float) -> range:
        start = self._width + len(self._constants)
        self._constants += values
        return range(start, start + len(values))

    def part(self, code: int, *sources: range) -> range:
        """Add a part whose parameters are these values. The result names it to `apply`."""
        start = len(self._sources)
        for source in (self._header, *sources):
            self._sources += source
        self._layout.append((code, start, len(self._sources)))
        return range(len(self._layout) - 1, len(self._layout))

    def apply(self, action: int, parts: range, source: range = range(0), rule: str = "") -> None:
        self._steps.append((action, source.start, len(source), parts.start, parts.stop))
        self._rules.append(rule)

    def weigh(self, parts: range, weight: int) -> None:
        self.apply(assembly.WEIGH, parts, range(weight, weight + 1))

    def condition(self, parts: range, bound: int, *, is_upper: bool) -> None:
        rule = "Claims can't be conditioned on a probability of 0"
        self.apply(assembly.CONDITION, parts, range(bound, bound + is_upper), rule)

    def splice(self, body: range, tail: range, threshold: int) -> None:
        """Keep `tail` above the threshold, and give the rest of its probability to `body`."""
        rule, parts = "A body needs some probability below its tail", range(body.start, tail.stop)
        self.apply(assembly.SPLICE, parts, range(threshold, threshold + len(body)), rule)

    def stretch(self, parts: range, about: int, factor: int) -> None:
        self.apply(assembly.STRETCH, parts, range(factor, factor + about))

    def cap(self, body: range, amount: range) -> range:
        """Move all that `body` has above the amount to a point mass there. Gives all the parts."""
        self._cap_column = len(self._sources) + HEADER
        whole = range(body.start, self.part(POINT_MASSES, amount, self.constants(1.0)).stop)
        self.apply(assembly.CAP, whole, amount)
        return whole

    def require(self, check: int, source: range, rule: str) -> None:
        self.apply(check, range(0), source, rule)

    def require_shares(self, source: range) -> None:
        self.require(assembly.WHOLE, source, "Weights must be 0 or more, and add up to 1")

    def finished(self) -> Plan:
        return Plan(
            np.array(self._steps, dtype=np.int64),
            self._rules,
            np.array(self._constants, dtype=np.float64),
            np.array(self._sources, dtype=np.int64),
            np.array(self._layout, dtype=np.int64),
            self._cap_column,
        )
