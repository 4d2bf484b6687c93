"""How each field of a vehicle is read from its column."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import Any

from tourline.formats.cells import (
    BadCell,
    Cell,
    Number,
    as_text,
    decimal_mark,
    is_number,
    read_number,
    readable,
    shown,
    split_list,
)
from tourline.formats.reading import Context
from tourline.formats.stops import vocabulary as names
from tourline.formats.stops.clock import HOUR_S, Clock, Window, is_unset
from tourline.formats.stops.load_columns import loads_reader
from tourline.formats.stops.records import Field, Records
from tourline.formats.stops.time_columns import duration_reader
from tourline.formats.stops.units import read_money, split_amount
from tourline.formats.stops.windows import clock_for
from tourline.formats.vehicles.breaks import break_field
from tourline.formats.vehicles.header import Breaks
from tourline.formats.vehicles.vocabulary import METRES_IN
from tourline.model.plan import tidy as whole
from tourline.model.request import ANY

Read = Callable[[Cell], Any]
_MOST_HOURS = 24


def vehicle_fields(records: Records, breaks: Breaks, near: date, context: Context) -> Iterator[Field]:
    """Yield the fields. Each is named by its path in a vehicle, such as `rates/per_km`."""
    for role, (path, reader) in _FIELDS.items():
        if column := records.roles.get(role):
            yield _field(path, column, reader(records, column, context))
    if columns := records.columns_of("capacity"):
        yield _capacity_field(records, columns, context)
    if shift := _shift_field(records, near, context):
        yield shift
    for pause, parts in breaks.items():
        yield break_field(pause, parts, records, Clock(near), context)


def _field(path: str, column: str, read: Read) -> Field:
    def read_given(cell: Cell) -> Any:
        is_free_end = path in ("start", "end") and as_text(cell).lower() == ANY
        return ANY if is_free_end else None if is_unset(cell) else read(cell)

    return Field.of(path, column, read_given)


def _simply(read: Read) -> Callable[[Records, str, Context], Read]:
    return lambda *_: read


def _read_count(cell: Cell) -> int:
    if not is_number(cell) or (count := read_number(cell, ".")) < 0 or count % 1:
        raise BadCell(f"{shown(cell)} is not a whole number from 0")
    return int(count)


def _read_how_many(cell: Cell) -> int:
    """Under `available`, `yes` is one and `no` is none."""
    word = names.key(as_text(cell))
    return int(word in names.YES) if word.isalpha() and word in names.YES + names.NO else _read_count(cell)


def _read_stops(cell: Cell) -> list[str]:
    """Read `a, b`, `a > b` or `a → b`."""
    return [name for part in re.split("-?>|→|[,;|\n]", as_text(cell)) if (name := part.strip())]


def _read_reload(cell: Cell) -> list[str] | bool:
    """Read the depots, or `yes` for the vehicle's own. `1` is an id."""
    word = names.key(as_text(cell))
    return word in names.YES if word in names.YES + names.NO and not word.isdecimal() else _read_stops(cell)


def _money(records: Records, column: str, _: Context) -> Read:
    decimal = decimal_mark(records.values(column), records.decimal)
    return lambda cell: read_money(cell, decimal)


def _money_per_mile(records: Records, column: str, context: Context) -> Read:
    read = _money(records, column, context)
    return lambda cell: read(cell) * 1000 / METRES_IN["mile"]


def _factor(records: Records, column: str, _: Context) -> Read:
    def read(cell: Cell) -> Number:
        text = as_text(cell)
        number = read_number(text.removesuffix("%").strip(), "," if "," in text else ".")
        return number / 100 if "%" in text or "%" in records.with_unit(column) else number

    return read


def _long_duration(records: Records, column: str, context: Context) -> Read:
    """A limit on a day's work is in hours if its numbers could be."""
    numbers = readable(lambda cell: read_number(cell, "."), records.values(column))
    return duration_reader(records, column, context, HOUR_S if max(numbers, default=0) <= _MOST_HOURS else 60)


def _distance(records: Records, column: str, context: Context) -> Read:
    named = METRES_IN.get(names.words(records.with_unit(column))[-1])
    if not named and any(map(is_number, records.values(column))):
        context.warn(
            f"the numbers in {shown(column)} were read as kilometres; "
            "to say otherwise, end the column's name in _m, _km or _mi"
        )
    decimal = decimal_mark((split_amount(cell)[0] for cell in records.values(column)), records.decimal)

    def read(cell: Cell) -> Number:
        number, unit = split_amount(cell)
        if not (metres := METRES_IN.get(names.key(unit.symbol)) if unit else named or 1000):
            raise BadCell(f"{shown(cell)} is not a distance such as 120 km")
        return whole(round(min(read_number(number, decimal) * metres, 1e300), 3))

    return read


def _capacity_field(records: Records, columns: list[str], context: Context) -> Field:
    read_loads = loads_reader(records, columns, context, are_capacities=True)

    def read(cells: dict[str, Cell]) -> Number | list[Number] | None:
        if len(empty := [column for column in columns if is_unset(cells.get(column))]) == len(columns):
            return None
        if empty:
            raise BadCell(f"{shown(empty[0])} is empty; give every capacity of a vehicle, or none")
        return read_loads(cells)

    return Field("capacity", columns, read)


def _shift_field(records: Records, near: date, context: Context) -> Field | None:
    span, begins, ends = (records.roles.get(role, "") for role in ("shift", "shift_start", "shift_end"))
    if not (columns := [column for column in (span, begins, ends) if column]):
        return None
    clock = clock_for(records, columns, near, context)

    def read(cells: dict[str, Cell]) -> Window | None:
        if is_unset(cells.get(span)):
            shift = clock.read_sides(cells.get(begins), cells.get(ends))
        else:
            shift, *others = clock.read_windows(cells[span])
            if others or shift.opens == shift.closes:
                raise BadCell(f"{shown(cells[span])} is not one span of time, such as 08:00-17:00")
        if shift.guess:
            context.warn(f"shifts were read with {shift.guess}; to say otherwise, write 09:00-17:00")
        return shift if shift.opens or shift.closes else None

    return Field("shift", columns, read)


# By role: the path of the field, and what makes a reader of its cells.
_FIELDS: dict[str, tuple[str, Callable[[Records, str, Context], Read]]] = {
    **{role: (role, _simply(as_text)) for role in ("id", "start", "end", "profile")},
    "count": ("count", _simply(_read_how_many)),
    "max_stops": ("max_stops", _simply(_read_count)),
    **{role: (role, _long_duration) for role in ("max_driving_s", "max_duration_s")},
    **{role: (f"rates/{role}", _money) for role in ("per_km", "per_driving_hour", "per_hour")},
    "per_mile": ("rates/per_km", _money_per_mile),
    "fixed_cost": ("fixed_cost", _money),
    "skills": ("skills", _simply(split_list)),
    "speed_factor": ("speed_factor", _factor),
    "max_distance_m": ("max_distance_m", _distance),
    "rest_after": ("rest/after_driving_s", _long_duration),
    "rest": ("rest/duration_s", duration_reader),
    "reload_at": ("reload/at", _simply(_read_reload)),
    "reload_s": ("reload/service_s", duration_reader),
    "max_trips": ("reload/max_trips", _simply(_read_count)),
    "stops": ("stops", _simply(_read_stops)),
}
