"""Which of its fields a request uses, and whether any of them limits a route.

A field counts as a rule unless it is declared otherwise here. So a new one sends its job to the fleet
planner, whose search and evaluator know every rule, and cannot be passed over by the one-vehicle solver.
"""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np
from msgspec import Struct

if TYPE_CHECKING:
    from tourline.model.problem import Problem

# Labels, places, and figures that are the same in whatever order one vehicle serves its stops.
_NOT_RULES = frozenset(
    {
        *("id", "name", "data", "address", "lat", "lon", "x", "y"),
        *("start", "end", "profile", "service_s", "fixed_cost"),
    }
)


def _load_is_limited(problem: "Problem") -> bool:
    return problem.vehicles[0].capacity is not None and any(stop.demand for stop in problem.stops)


def _skill_is_missing(problem: "Problem") -> bool:
    held = set(problem.vehicles[0].skills or ())
    return any(not held.issuperset(stop.skills) for stop in problem.stops if stop.skills)


def _arc_is_missing(problem: "Problem") -> bool:
    return problem.matrix is not None and not np.isfinite(problem.matrix).all()


# Rules that limit a lone vehicle only sometimes.
_BINDS: dict[str, Callable[["Problem"], bool]] = {
    "demand": _load_is_limited,
    "capacity": _load_is_limited,
    "skills": _skill_is_missing,
    "priority": _arc_is_missing,  # nothing else could force a stop out
}


def rules_in(records: Sequence[Struct]) -> set[str]:
    """Return the rules that some stop, or some vehicle, does not leave at their defaults."""
    blank, names = type(records[0])(), set(records[0].__struct_fields__) - _NOT_RULES
    return {n for n in names if list(map(attrgetter(n), records)).count(getattr(blank, n)) < len(records)}


def limits_lone_vehicle(problem: "Problem") -> bool:
    return any(rule not in _BINDS or _BINDS[rule](problem) for rule in problem.rules)
