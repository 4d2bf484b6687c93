"""What several exports need."""

from datetime import UTC, datetime, timedelta

from tourline.model.errors import InvalidRequest, quoted
from tourline.model.plan import Plan
from tourline.model.problem import Problem
from tourline.model.times import read_moment, read_zone


def require_degrees(problem: Problem, export: str) -> None:
    for stop in problem.stops:
        if stop.lat is None and (stop.x is not None or not stop.address or problem.matrix is not None):
            has = "no coordinates" if stop.x is None else "only planar x and y"
            raise InvalidRequest(
                f"{export} needs lat and lon, and stop {quoted(str(stop.id))} has {has}; use csv or tour"
            )


def time_zero(plan: Plan) -> datetime | None:
    """Return time zero on the plan's own clock: that of `time_zone`, or else the offset of `starts_at`."""
    if plan.starts_at is None:
        return None
    zero = read_moment(plan.starts_at, "/starts_at")
    return zero.astimezone(read_zone(plan.time_zone, "/time_zone")) if plan.time_zone else zero


def moment(zero: datetime | None, seconds: float | None) -> datetime | None:
    """Return a time of the plan on the calendar, if the plan has a time zero."""
    if zero is None or seconds is None:
        return None
    try:
        # Added in a zone, seconds would move the hands of its clock and miss a change of the clocks.
        return (zero.astimezone(UTC) + timedelta(seconds=round(seconds))).astimezone(zero.tzinfo)
    except OverflowError:
        return None
