"""A whole route against every rule of the working day, and the choice of when it leaves."""

from tourline.solver.jit.integers import boolean, int64
from tourline.solver.jit.kernel import bare_kernel, bare_step
from tourline.solver.jit.pointers import call_at
from tourline.solver.vrp.day.steps import balance_price, first_position, trip_ready
from tourline.solver.vrp.day.tally import overload, sums
from tourline.solver.vrp.day.terms import INTRICATE, LATE, LEFT, NO_RUN, SHORTEST, Run
from tourline.solver.vrp.instance import NONE, SLACK, Fleet, Floats, Indices, Records

_OVERLOAD_S = 1e9  # when lenient, an overload is worse than any lateness
_PUSHES, _CATCH_UPS = 2, 8
_GAIN = 1e-6


@bare_kernel
def assess(fleet: Fleet, vehicle: int, route: Indices, leaves: float, lenient: bool, notes: Floats) -> Run:
    """Judge a route that leaves no sooner than `leaves`. When `lenient`, no fault ends the walk."""
    driver = fleet.day.drivers[vehicle]
    if len(route) == 0 and not fleet.vehicles[vehicle].underway:
        return NO_RUN
    fault, price, usual, burden = sums(fleet, vehicle, route)
    excess = 0.0
    for kind in range(fleet.day.cargo.shape[1]):
        at, amount = overload(fleet, vehicle, route, kind)
        fault, excess = at if fault == NONE else fault, excess + amount

    run = Run(int64(NONE), usual * driver.per_driving_s, 0.0, 0.0, 0.0, 0.0, 0.0, usual, 0.0, 0.0, int64(0))
    if fleet.day.clocked and (lenient or fault == NONE):
        run = _timed(fleet, vehicle, route, leaves, usual, lenient, notes)
        if fault == NONE:
            fault = len(route) if run.fault == NONE and _over(driver, run) > 0 else run.fault
    duration = max(0.0, run.ends - run.leaves)
    burden = duration if fleet.day.balance.by_duration else burden
    price += run.price + driver.per_s * duration + fleet.haste * run.ends + balance_price(fleet, burden)
    overdue = run.overdue + _OVERLOAD_S * excess
    return Run(
        int64(fault),
        price,
        run.ends,
        run.leaves,
        burden,
        overdue,
        run.tardy,
        run.driving,
        run.waited,
        run.slack,
        int64(0),
    )


@bare_step
def _earliest_departure(fleet: Fleet, vehicle: int, route: Indices) -> float:
    driver = fleet.day.drivers[vehicle]
    if driver.leaves == LEFT:
        return driver.left
    return max(driver.free, trip_ready(fleet, vehicle, route, first_position(driver)))


@bare_step
def _timed(
    fleet: Fleet, vehicle: int, route: Indices, leaves: float, usual: float, lenient: bool, notes: Floats
) -> Run:
    """Leave as early as may be. Where the day is to be short, then leave later by what would be waited."""
    driver, earliest, nothing = (
        fleet.day.drivers[vehicle],
        _earliest_departure(fleet, vehicle, route),
        notes[:0],
    )
    leaves = earliest if driver.leaves == LEFT else max(leaves, earliest)
    walk, lenient = fleet.day.kernels.walk, boolean(lenient)
    best = call_at(walk, NO_RUN, (fleet, vehicle, route, earliest, leaves, usual, lenient, notes, nothing))
    if best.fault != NONE or not (
        driver.leaves == SHORTEST or (driver.leaves == LATE and fleet.day.balance.by_duration)
    ):
        return best
    push, run = min(best.slack, best.waited), best
    if driver.timing != INTRICATE:
        waited, slack = best.waited - push, best.slack - push
        best = Run(
            run.fault,
            run.price,
            run.ends,
            leaves + push,
            0.0,
            run.overdue,
            run.tardy,
            run.driving,
            waited,
            slack,
            run.logged,
        )
    for attempt in range(0 if driver.timing == INTRICATE else _PUSHES, _PUSHES + _CATCH_UPS):
        if attempt < _PUSHES:
            if push <= SLACK:
                continue
            later = leaves + push
        else:
            # No departure before this one can end soon enough, as leaving later never arrives sooner.
            run = best if attempt == _PUSHES else run
            if run.fault != NONE or run.ends - run.leaves - driver.max_duration_s <= SLACK or not run.waited:
                break
            later = run.ends - driver.max_duration_s
        run = call_at(
            walk, NO_RUN, (fleet, vehicle, route, earliest, later, usual, lenient, nothing, nothing)
        )
        push /= 2
        if improves(driver, run, best):
            best, push = run, 0.0
    return best


@bare_step
def _over(driver: Records, run: Run) -> float:
    over = max(run.ends - run.leaves - driver.max_duration_s, run.driving - driver.max_driving_s)
    return over if over > SLACK else 0.0


@bare_step
def improves(driver: Records, run: Run, best: Run) -> bool:
    """Return whether one walk of a route is better than another, which leaves at another time."""
    if run.fault != NONE or (driver.leaves == LATE and run.ends > best.ends + SLACK):
        return False
    longer = (run.ends - run.leaves) - (best.ends - best.leaves)
    over = _over(driver, run) - _over(driver, best)
    if run.overdue <= best.overdue and (_over(driver, run) > 0) != (_over(driver, best) > 0):
        return over < 0
    dearer = run.price - best.price + driver.per_s * longer
    for worse in (run.overdue - best.overdue, over, dearer, run.tardy - best.tardy, longer):
        if abs(worse) > _GAIN:
            return worse < 0
    return False
