"""When a search must stop: deadlines, cancelling and iteration budgets as one idea."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from tourline.solver.clock import search_clock


@dataclass(frozen=True)
class Budget:
    """A search calls `over()` between slices of a few milliseconds.

    With `max_iterations`, the clock may end a search but never steers it, so load cannot change a result.
    """

    deadline: float  # on the clock of search_clock()
    max_iterations: int | None = None
    interrupted: Callable[[], bool] = lambda: False

    @classmethod
    def of(cls, seconds: float, max_iterations: int | None = None) -> "Budget":
        return cls(search_clock() + seconds, max_iterations)

    @property
    def remaining_s(self) -> float:
        return max(0.0, self.deadline - search_clock())

    def over(self) -> bool:
        return self.interrupted() or search_clock() >= self.deadline

    def part(self, seconds: float) -> "Budget":
        """Return a budget that ends after `seconds`, or with this one if that is sooner."""
        return replace(self, deadline=min(self.deadline, search_clock() + seconds))

    def share(self, fraction: float, most_s: float = math.inf) -> "Budget":
        """Return a part of the time that is left, or all of it where iterations alone may steer."""
        if self.max_iterations is not None:
            return self
        return self.part(min(most_s, fraction * self.remaining_s))
