"""The routes that a caller already has."""

import numpy as np

from tourline.model.problem import Problem


def listed_orders(problem: Problem) -> dict[str, list[int]]:
    """Return the vehicles' `stops` as whole orders, from start to end."""
    orders = {}
    for resolved in problem.fleet:
        if listed := [stop for _, stop in problem.listed_stops(resolved.terms)]:
            order = listed if resolved.start is None else [resolved.start, *listed]
            end = order[0] if resolved.closed else resolved.end
            orders[resolved.id] = order if end is None else [*order, end]
    return orders


def order_as_listed(problem: Problem) -> np.ndarray:
    """Return the route of a lone vehicle that calls at the stops in the order of the request."""
    vehicle, free = problem.fleet[0], np.ones(len(problem.stops), dtype=bool)
    free[[*vehicle.head, *problem.depots]] = False
    order = np.concatenate([np.array(vehicle.head, dtype=np.int64), np.flatnonzero(free)])
    return np.append(order, order[0] if vehicle.end is None else vehicle.end) if vehicle.returns else order
