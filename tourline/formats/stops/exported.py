"""Reading Tourline's own CSV export back as the stops that it was planned for."""

from collections import Counter
from typing import Any

import msgspec

from tourline.formats.cells import Cell, as_text
from tourline.formats.exports.csv_export import ALWAYS, PLAN_COLUMNS, STOP_COLUMNS, VISIT_COLUMNS, unescaped
from tourline.formats.reading import Context
from tourline.formats.stops.records import Record, Records, listed

_DEPOT = "stop.depot"
_ROLES = {
    "stop": "id",
    **{column: column for column in ("name", "earliest", "latest")},
    **{column: column.removeprefix("stop.") for column in STOP_COLUMNS},
    "stop.windows": "window",
    "stop.service_s": "service",
}
_COORDINATES = ("lat", "lon", "x", "y")


def from_export(records: Records, context: Context) -> tuple[Records, dict[str, Any]]:
    """Return each stop of an export once, and its time zero and zone. Any other list passes unchanged."""
    if not set(ALWAYS) <= set(records.columns):
        return records, {}
    context.warn("the file is an exported plan; its stops were read, and its routes and vehicles were not")
    doubtful = {as_text(row.cells.get("stop", row.place)) for row in records.rows if "doubt" in row.cells}
    if doubtful:
        context.warn(
            f"the doubtful positions of the stops {listed(sorted(doubtful))} were read as they stand; "
            "check their lat and lon, or empty them to have the address looked up again"
        )
    request = {
        c.removeprefix("plan."): as_text(records.sample(c)[0]) for c in PLAN_COLUMNS if records.sample(c)
    }
    dropped = {*VISIT_COLUMNS, *PLAN_COLUMNS} - {*_ROLES, *_COORDINATES}
    depots = _depots(records.rows)
    rows: dict[str, Record] = {}
    for row in records.rows:
        stop = as_text(row.cells.get("stop", row.place))
        cells = {column: _value(column, cell) for column, cell in row.cells.items() if column not in dropped}
        rows.setdefault(stop, row._replace(cells=cells | ({_DEPOT: "1"} if stop in depots else {})))
    columns = [column for column in records.columns if column not in dropped]
    roles = {role: column for column, role in _ROLES.items() if column in columns}
    # The export's windows hold their dates, so a column of dates among the data has been counted already.
    roles |= {"depot": _DEPOT} | ({"date": ""} if roles.keys() & {"earliest", "window"} else {})
    roles |= {axis: axis for axis in _COORDINATES if axis in columns}
    stops = Records([*columns, _DEPOT], list(rows.values()), roles, records.decimal)
    stops.data_names = {column: _data_name(unescaped(column)) for column in columns}
    stops.not_data = {_DEPOT, "address"}
    return stops, request


def _data_name(column: str) -> str:
    name = column.removeprefix("data.")
    return name if name.lower() in (*VISIT_COLUMNS, *STOP_COLUMNS) else column


def _depots(rows: list[Record]) -> set[str]:
    """Return the stops where routes begin, but for the first stops of open routes that share none."""
    firsts = Counter(
        as_text(row.cells.get("stop")) for row in rows if as_text(row.cells.get("sequence")) == "0"
    )
    calls = Counter(as_text(row.cells.get("stop")) for row in rows)
    return {stop for stop in firsts if calls[stop] > 1 or len(firsts) == 1}


def _value(column: str, cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    if column in ("stop.demand", "stop.skills"):
        try:
            return msgspec.json.decode(unescaped(cell), type=float | list[float | str])
        except msgspec.DecodeError:
            pass  # edited by hand, as in `cold, lift`
    return unescaped(cell)
