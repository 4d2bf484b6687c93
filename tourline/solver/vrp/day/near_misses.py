"""How little one limit of the working day would have to give for a task to fit into a plan as it stands.

The limit is eased for every vehicle, and the route state is asked for a position, until the least easing
is found by bisection. So no rule is written again here, and each answer has been tried.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tourline.solver.vrp.day.terms import CAPACITY, LIMITS
from tourline.solver.vrp.instance import NONE, Fleet, Floats, Routes
from tourline.solver.vrp.near_misses import DELIVERY_WINDOW, FINISH, LOAD, WINDOW, Miss, NearMisses

READY, REST, BREAK = "ready_s", "rest", "break"  # a break's number follows its name
_HOUR = 3600.0
_AMPLE = 1e13


class _Limit(NamedTuple):
    name: int | str
    values: Floats  # an array of the fleet, or a view of one
    where: slice | np.ndarray = slice(None)
    least_scale: float = _HOUR  # an easing is small or large beside the limit, or beside this
    decimals: int = 3
    sign: int = 1


class DayNearMisses(NearMisses):
    def __init__(self, fleet: Fleet, routes: Routes) -> None:
        own = {name: getattr(fleet.day, name).copy() for name in ("stops", "drivers", "breaks", "cargo")}
        super().__init__(fleet._replace(day=fleet.day._replace(**own)), routes)

    def of(self, task: int) -> list[Miss]:
        """Return misses, each smaller beside its limit than the one before."""
        misses: list[Miss] = []
        least = _AMPLE
        for limit in self._limits(task):
            given = limit.values[limit.where].copy()
            finite = given[np.isfinite(given)]
            if not len(finite):
                continue
            scale = (
                _HOUR
                if limit.name in (WINDOW, DELIVERY_WINDOW, FINISH)
                else max(limit.least_scale, finite.max())
            )
            miss = self._least(task, limit, given, min(_AMPLE, least * scale))
            limit.values[limit.where] = given
            self._state.routes["stale"] = True
            if miss is not None:
                misses, least = [*misses, miss], miss.amount / scale
        return misses

    def _limits(self, task: int) -> Iterator[_Limit]:
        fleet, day, delivery = self._fleet, self._fleet.day, int(self._fleet.nodes["delivery"][task])
        yield _Limit(WINDOW, fleet.nodes["closes"], slice(task, task + 1))
        if delivery != NONE:
            yield _Limit(DELIVERY_WINDOW, fleet.nodes["closes"], slice(delivery, delivery + 1))
        yield _Limit(FINISH, fleet.vehicles["due"])
        for kind in range(day.cargo.shape[1]):
            yield _Limit(
                LOAD + kind, day.cargo[len(fleet.nodes) :, kind, CAPACITY], least_scale=1e-9, decimals=6
            )
        for name in LIMITS:
            counted = name in ("max_stops", "max_trips")
            yield _Limit(name, day.drivers[name], least_scale=1.0, decimals=0 if counted else 3)
        if day.stops["ready"][task]:
            yield _Limit(READY, day.stops["ready"], slice(task, task + 1), sign=-1)
        yield _Limit(REST, day.drivers["rest_after"], least_scale=1.0)
        counts = day.drivers["breaks_to"] - day.drivers["breaks_from"]
        for nth in range(counts.max()):
            yield _Limit(
                f"{BREAK}{nth}",
                day.breaks["closes"],
                np.unique(day.drivers["breaks_from"][counts > nth] + nth),
            )

    def _least(self, task: int, limit: _Limit, given: Floats, most: float) -> Miss | None:
        """Find the whole part of the least easing, and then its decimals where it is small."""

        def taker(amount: float) -> int | None:
            limit.values[limit.where] = np.maximum(given + limit.sign * amount, np.minimum(given, 0.0))
            self._state.routes["stale"] = True
            return self._cheapest(self._fleet, task)[1]

        if taker(most) is None:
            return None
        low, high, unit = 0, 1, 1
        while (vehicle := taker(high)) is None:
            low, high = high, 4 * high
            if low > most:
                return None
        for _ in range(2):
            while low + 1 < high:
                middle = (low + high) // 2
                found = taker(middle / unit)
                low, high, vehicle = (middle, high, vehicle) if found is None else (low, middle, found)
            if unit > 1 or (high > 100 and limit.decimals <= 3):
                break
            unit = 10**limit.decimals
            low, high = low * unit, high * unit
        return Miss(limit.name, high / unit, vehicle)
