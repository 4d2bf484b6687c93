"""A fleet in the whole numbers that PyVRP computes with: 64 bits, and at most 2⁴⁴ in a matrix.

Times and loads are rounded against the plan, so what is feasible here is feasible in the request's numbers.
"""

from itertools import combinations
from math import comb

import numpy as np

from tourline.solver.vrp.instance import Flags, Fleet, Floats

MAX_ROUTE_COST = 2**43  # a missing arc costs twice as much as the dearest route
_TYPICAL_COST = 1e4
_FINEST = 1e8  # units in the largest time or load
_NOISE = 1e-7  # of a unit: 0.1 × 30 is 3, not a little more
_SAMPLE_ROWS = 16


def whole_numbers(fleet: Fleet) -> Fleet:
    """Return the fleet in whole units. Limits and arcs that are infinite stay so."""
    return _whole_loads(_whole_times(_whole_costs(fleet)))


def _sample(matrix: Floats) -> Floats:
    rows = matrix[:: max(1, len(matrix) // _SAMPLE_ROWS)]
    return rows[np.isfinite(rows) & (rows > 0)]


def _up(values: Floats, scale: float | Floats) -> Floats:
    return np.abs(np.ceil(values * scale - _NOISE))


def _down(values: Floats, scale: float | Floats) -> Floats:
    return np.floor(values * scale + _NOISE)


def _scale(values: Floats, largest: float) -> float:
    """Return the least factor that makes these values whole, or else the greatest that is safe.

    Beside tenths it tries thirty-sixths, which cover thirds, quarters and speeds in km/h.
    """
    finest = 10.0 ** min(12, np.floor(np.log10(_FINEST / max(largest, 1e-9))))
    values = values[values <= largest]
    for scale in sorted(base * 10.0**power for base in (1, 36) for power in range(13)):
        if scale <= finest and np.abs(values * scale - np.rint(values * scale)).max(initial=0) < _NOISE:
            return scale
    return finest


def _whole_costs(fleet: Fleet) -> Fleet:
    """Scale by a typical arc, so that a few vast ones, which are capped, cannot flatten the rest."""
    sample, dearest = _sample(fleet.costs), MAX_ROUTE_COST // len(fleet.costs)
    typical = float(np.quantile(sample, 0.25)) if len(sample) else 1.0
    scale = 10.0 ** min(300, np.ceil(np.log10(_TYPICAL_COST) - np.log10(typical)))
    scale = max(scale, min(1.0, dearest / (100 * typical)))
    with np.errstate(over="ignore"):
        costs = np.rint(np.minimum(fleet.costs * scale, dearest))
        fixed_cost = np.rint(np.minimum(fleet.fixed_cost * scale, MAX_ROUTE_COST))
    costs[np.isinf(fleet.costs)] = np.inf
    return fleet._replace(costs=costs, fixed_cost=fixed_cost)


def _whole_times(fleet: Fleet) -> Fleet:
    limits = np.concatenate([fleet.closes, fleet.due + fleet.overtime])
    limits = limits[np.isfinite(limits)]
    last = float(limits.max(initial=0.0))
    values = np.concatenate([limits, fleet.opens, fleet.service, fleet.departs, _sample(fleet.durations)])
    scale = _scale(values, last)

    def spent(times: Floats) -> Floats:
        """Beyond the last limit, all times are equally late; with no limit, none matters."""
        return np.minimum(_up(times, scale), np.floor(last * scale) + 2 if len(limits) else 0)

    return fleet._replace(
        durations=spent(fleet.durations),
        opens=spent(fleet.opens),
        service=spent(fleet.service),
        departs=spent(fleet.departs),
        closes=np.maximum(_down(fleet.closes, scale), spent(fleet.opens)),
        due=_down(fleet.due + fleet.overtime, scale),
        overtime=np.zeros_like(fleet.overtime),
    )


def _whole_loads(fleet: Fleet) -> Fleet:
    """Keep the kinds of load that can bind, and add those that stand for skills and goods on board."""
    totals = fleet.demand.sum(axis=0)
    binding = (fleet.capacity < totals).any(axis=0)
    demand, capacity = fleet.demand[:, binding], np.clip(fleet.capacity, 0, totals)[:, binding]
    scales = np.array([_scale(amounts, amounts.max()) for amounts in demand.T])
    demand = _up(demand, scales)
    capacity = np.where(capacity < totals[binding], _down(capacity, scales), demand.sum(axis=0))
    needs, has = _permits(fleet.allowed[fleet.worth > 0])
    permits = np.zeros((len(demand), needs.shape[1]))
    permits[fleet.worth > 0] = needs
    return fleet._replace(
        demand=np.hstack([demand, permits]), capacity=np.hstack([capacity, has * len(demand)])
    )


def _permits(allowed: Flags) -> tuple[Flags, Flags]:
    """Express who may serve what as permits that stops need and vehicles have, as few as is easy.

    Each permit becomes a kind of load; PyVRP's own way, a profile, would cost two matrices a vehicle. Stops
    tied to one vehicle share permits: if each vehicle has another half of ten, 252 can be told apart.
    """
    vehicles = allowed.shape[1]
    tied = (allowed.sum(axis=1) == 1) & (vehicles > 1)
    owners, owner_of = np.unique(allowed[tied].argmax(axis=1), return_inverse=True)
    width = next(size for size in range(64) if comb(size, (size + 1) // 2) >= len(owners))
    width = max(width, min(1, len(owners)))
    codes = np.zeros((vehicles, width), dtype=bool)
    for owner, half in zip(owners, combinations(range(width), (width + 1) // 2), strict=False):
        codes[owner, list(half)] = True
    tied_needs = np.zeros((len(allowed), width), dtype=bool)
    tied_needs[tied] = codes[owners[owner_of]]

    barred = ~allowed & ~tied[:, None]
    by_stop, by_vehicle = _distinct(barred), _distinct(barred.T)
    if len(by_stop) <= len(by_vehicle):
        needs, has = (barred[:, None] == by_stop).all(axis=2), ~by_stop.T
    else:
        needs, has = by_vehicle.T, (barred.T[:, None] != by_vehicle).any(axis=2)
    return np.hstack([tied_needs, needs]), np.hstack([codes, has])


def _distinct(rows: Flags) -> Flags:
    """Return the different rows that hold anything."""
    return rows[list({row.tobytes(): at for at, row in enumerate(rows) if row.any()}.values())]
