"""What the search pays for each unit of excess load, of lateness, and of distance over a missing arc.

PyVRP's own prices start at 50,000 and stay below 100,000, whatever the units. These start from the fleet's
figures, adapt at a pace that suits the budget, and stop only where a sum could overflow.
"""

import numpy as np

from tourline.solver.vrp.instance import Fleet, Floats

_MAX_SUM = 2.0**61
_FIRST_ARCS = 10  # typical arcs that a typical load, or a typical leg's lateness, costs at first
_SHORT_SEARCH = 500  # iterations; too few for prices to climb to the prizes


class Penalties:
    """Prices, one for each kind of load and then two more, that keep about two plans in three feasible."""

    def __init__(self, fleet: Fleet, prize_unit: int, missing_cost: float, iterations: float) -> None:
        stops = np.flatnonzero(fleet.worth)
        legs = stops, np.roll(stops, 1)
        cost, duration = _typical(fleet.costs[legs]), _typical(fleet.durations[legs])
        # Low prices let every stop in first, which is how a plan that serves them all is found.
        stake = cost + (prize_unit * fleet.worth.max() if iterations < _SHORT_SEARCH else 0)
        first = _FIRST_ARCS * stake / np.array([*map(_typical, fleet.demand.T), duration, cost])

        latest = max(fleet.opens.max(), fleet.departs.max()) + fleet.service.max() + fleet.durations.max()
        arcs = len(stops) + len(fleet.origin)
        worst = np.array([*fleet.demand.sum(axis=0), arcs * latest, arcs * missing_cost])
        self._highest = _MAX_SUM / len(worst) / np.maximum(worst, 1)
        self.prices = np.minimum(first, self._highest)
        self._lowest = self.prices * 1e-6
        self._period = int(min(max(iterations / 50, 10), 100))
        self._seen: list[list[int]] = []

    def note(self, violations: list[int]) -> bool:
        """Take note of one plan's violations, and return whether the prices have been set anew."""
        self._seen.append(violations)
        if len(self._seen) < self._period:
            return False
        feasible, self._seen = (np.array(self._seen) == 0).mean(axis=0), []
        factors = np.select([feasible < 0.1, feasible < 0.6, feasible > 0.7], [2.2, 1.3, 0.85], 1.0)
        self.prices = np.clip(self.prices * factors, self._lowest, self._highest)
        return True


def _typical(values: Floats) -> float:
    values = values[(values > 0) & np.isfinite(values)]
    return float(np.median(values)) if len(values) else 1.0
