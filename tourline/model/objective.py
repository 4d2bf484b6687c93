"""What makes one plan better than another: first the stops served, then the cost and the stops moved."""

from collections.abc import Iterable, Mapping

from tourline.model.plan import Move, Plan
from tourline.model.problem import Problem
from tourline.model.request import Stop

Rank = tuple[float, float]  # the smaller is the better


def prize(stop: Stop) -> int:
    return stop.priority + 1


class Objective:
    """`before` is the plan that drivers have, if this problem is a change to it."""

    def __init__(self, problem: Problem, before: Plan | None = None) -> None:
        self._problem = problem
        routes = before.routes if before is not None and not problem.is_tour else []
        known = ((problem.index.get(visit.stop), route.vehicle) for route in routes for visit in route.visits)
        self.homes = {
            stop: vehicle for stop, vehicle in known if stop is not None and stop not in problem.depots
        }
        legs = [visit.leg_cost for route in routes for visit in route.visits[1:]]
        given = problem.request.options.move_cost
        self.move_cost = (sum(legs) / max(1, len(legs)) if given is None else given) if self.homes else 0.0

    def moves(self, orders: Mapping[str, Iterable[int]]) -> list[Move]:
        homes = self.homes
        return [
            Move(self._problem.ids[stop], homes[stop], vehicle)
            for vehicle, order in (orders.items() if homes else ())
            for stop in dict.fromkeys(order)
            if homes.get(stop, vehicle) != vehicle
        ]

    def rank(self, left_out: Iterable[int], cost: float, moved: int) -> Rank:
        return sum(prize(self._problem.stops[stop]) for stop in left_out), cost + self.move_cost * moved

    def rank_of(self, plan: Plan) -> Rank:
        index = self._problem.index  # it lacks the stops with no position, which every plan leaves out
        left_out = (index[out.stop] for out in plan.unassigned if out.stop in index)
        return self.rank(left_out, plan.cost, len(plan.moved))
