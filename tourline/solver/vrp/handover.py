"""Giving a whole route to a cheaper vehicle. Moved a stop at a time, it would pay for both on the way."""

import numpy as np

from tourline.solver.vrp.instance import NO_STOPS, Fleet, Routes, fits


def handed_over(fleet: Fleet, routes: Routes) -> Routes:
    """Move each route that has not begun to the idle vehicle that drives it for least, if that saves."""
    routes, idle = list(routes), np.array([not len(route) for route in routes]) & ~fleet.underway
    for vehicle in np.flatnonzero(~idle & ~fleet.underway).tolist():
        route = routes[vehicle]
        ends = fleet.costs[fleet.origin, route[0]] + fleet.costs[route[-1], fleet.target] + fleet.fixed_cost
        cheaper = np.flatnonzero(idle & (ends < ends[vehicle]))
        for other in cheaper[np.argsort(ends[cheaper], kind="stable")].tolist():
            if fits(fleet, other, route):
                routes[vehicle], routes[other] = NO_STOPS, route
                idle[vehicle], idle[other] = True, False
                break
    return routes
