"""A plan as CSV for spreadsheets: a row for each visit, then one for each stop left out."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import msgspec

from tourline.formats.exports.common import moment, time_zero
from tourline.model.plan import Plan, tidy
from tourline.model.problem import Problem
from tourline.model.request import Stop

ALWAYS = ("vehicle", "sequence", "stop", "name", "leg_cost", "total_cost")
VISIT_COLUMNS = (
    *("vehicle", "sequence", "stop", "name", "lat", "lon", "x", "y", "leg_cost", "total_cost"),
    *("arrival", "departure", "earliest", "latest", "arrival_s", "wait_s", "departure_s", "late_s"),
    *("load", "via", "visited", "unassigned", "detail"),
)
# These follow the stops' data, where they move no column that a program finds by its position.
STOP_COLUMNS = (
    *("address", "stop.windows", "stop.service_s", "stop.demand"),
    *("stop.pickup_for", "stop.skills", "stop.priority"),
)
PLAN_COLUMNS = ("plan.starts_at", "plan.time_zone")
_MOST_DATA_COLUMNS = 200
# Spreadsheets run a cell that begins with one of these, also after spaces or in full width. Text that has
# the guarding apostrophe already gets another, so that taking one off gives it back.
_FORMULA = r"""'*(?:[\t\r\n]|\s*[=+\-@＝＋－＠])"""
# Where the list separator is a semicolon, Excel starts a new cell after each, whatever the quotes say.
_LATER_FORMULA = r"""'*[ "]*[=+\-@]"""
_NEEDS_GUARD = re.compile(rf"\A(?={_FORMULA})|(?<=[;\t])(?={_LATER_FORMULA})")
_GUARD = re.compile(rf"\A'(?={_FORMULA})|(?<=[;\t])'(?={_LATER_FORMULA})")
_NEGATIVE_NUMBER = re.compile(r"-\d+(?:[.,]\d+)?")


def write_csv(plan: Plan, problem: Problem) -> bytes:
    rows = list(_rows(plan, problem))
    present = {column for row, _ in rows for column, value in row.items() if value is not None}
    first = [column for column in VISIT_COLUMNS if column in present or column in ALWAYS]
    last = [column for column in (*STOP_COLUMNS, "doubt", "found_as", *PLAN_COLUMNS) if column in present]
    keys = list({key: None for _, data in rows for key in data})
    if len(keys) > _MOST_DATA_COLUMNS:
        keys, rows = ["data"], [(row, {"data": data or None}) for row, data in rows]
    taken = {*VISIT_COLUMNS, *last}
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow([*first, *(_cell(f"data.{key}" if key.lower() in taken else key) for key in keys), *last])
    for row, data in rows:
        writer.writerow(map(_cell, [*map(row.get, first), *map(data.get, keys), *map(row.get, last)]))
    return out.getvalue().encode("utf-8-sig")  # without the mark, Excel assumes a legacy code page


def unescaped(text: str) -> str:
    """Take off the apostrophes that kept a spreadsheet from running this text."""
    return _GUARD.sub("", text) if "'" in text else text


def _rows(plan: Plan, problem: Problem) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Yield each row's own columns and its stop's data."""
    zero = time_zero(plan)
    shared = dict(zip(PLAN_COLUMNS, (plan.starts_at, plan.time_zone), strict=True))
    for route in plan.routes:
        total: float = 0
        for sequence, visit in enumerate(route.visits):
            total += visit.leg_cost
            row = msgspec.structs.asdict(visit) | shared
            row |= _asked_for(problem.stops[problem.index[visit.stop]], visit.window, zero)
            row |= {"arrival": _time(visit.arrival_s, zero), "departure": _time(visit.departure_s, zero)}
            row |= {"vehicle": route.vehicle, "sequence": sequence, "total_cost": round(total, 6)}
            yield row | {"visited": visit.visited or None}, visit.data or {}
    for left in plan.unassigned:
        stop = problem.stops[problem.index[left.stop]]
        row = msgspec.structs.asdict(left) | shared | _asked_for(stop, None, zero)
        yield row | {"unassigned": left.reason}, stop.data or {}


def _asked_for(stop: Stop, window: Sequence[Any] | None, zero: datetime | None) -> dict[str, Any]:
    """Return what the request says of a stop. Of several windows, `window` is the visit's own."""
    windows: list[Any] = stop.windows or [stop.window or (None, None)]
    earliest, latest = window or windows[0]
    several = (f"{_time(opens, zero)} - {_time(closes, zero)}" for opens, closes in windows)
    demand = stop.demand and (
        [*map(tidy, stop.demand)] if isinstance(stop.demand, list) else tidy(stop.demand)
    )
    return {
        "earliest": _time(earliest, zero),
        "latest": _time(latest, zero),
        "stop.windows": ", ".join(several) if len(windows) > 1 else None,
        "stop.service_s": None if stop.service_s is None else tidy(stop.service_s),
        "stop.demand": 0 if demand == 0 else demand,
        "stop.pickup_for": stop.pickup_for,
        "stop.skills": stop.skills or None,
        "stop.priority": stop.priority or None,
    }


def _time(seconds: float | None, zero: datetime | None) -> str | None:
    """Return a time in a form that spreadsheets take as one: local date and time, or time from zero."""
    if seconds is None:
        return None
    if dated := moment(zero, seconds):
        # In the hour that the clocks repeat, only the offset tells the second round from the first.
        return dated.isoformat(" ", "seconds") if dated.fold else dated.strftime("%Y-%m-%d %H:%M:%S")
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{second:02}"


def _cell(value: Any) -> Any:
    if value is None or type(value) in (int, float):
        return value
    text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
    return text if _NEGATIVE_NUMBER.fullmatch(text) else _NEEDS_GUARD.sub("'", text.replace("\0", ""))
