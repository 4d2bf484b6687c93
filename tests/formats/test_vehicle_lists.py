import datetime
import gzip
import json

import msgspec
import pytest

import tourline
from tests.support.samples import EXAMPLES
from tests.support.workbooks import xlsx
from tourline.formats import File, FileOptions, read_bytes
from tourline.model.errors import InvalidRequest

H = 3600
STOPS = "id,name,x,y,demand\nd,Depot,0,0,\ny,Yard,9,9,\na,Mill,3,4,400\nb,Quay,6,8,250"
STOP_ROWS = [line.split(",") for line in STOPS.splitlines()]
VAN_ROWS = [
    ["Our vans"],
    [],
    ["Vehicle", "Capacity", "Start", "End"],
    ["red", 700, *map(datetime.time, (8, 17))],
]


def read(vans, stops=STOPS, **options):
    vans, stops = (each.encode() if isinstance(each, str) else each for each in (vans, stops))
    options = FileOptions(**{"speed_kmh": 30, **options})
    return read_bytes(stops, None, options, vehicles=None if vans is None else File(vans, "vans.csv"))


def vehicles(problem):
    return msgspec.to_builtins(problem.vehicles)


def said(problem):
    return "\n".join(notice.detail for notice in problem.warnings)


def lunch(name, *windows, duration_s=1800, **more):
    return {"id": name, "duration_s": duration_s, "windows": [[a * H, b * H] for a, b in windows], **more}


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("start;end", "Yard;any", {"start": "y", "end": "any"}),
        ("start;capacity", "Y;1\u00a0000\u00a0kg", {"start": "y", "capacity": 1000}),
        ("Available;Battery capacity", "yes;60", {}),
        ("Shift", "8-17", {"shift": [8 * H, 17 * H]}),
        ("Start;End", "8:30 am;5 pm", {"shift": [8.5 * H, 17 * H]}),
        ("shift_start_s;shift_end_s", "60;900", {"shift": [60, 900]}),
        ("Payload;Equipment", "900;cold, lift", {"capacity": 900, "skills": ["cold", "lift"]}),
        ("Fixed cost;Speed factor", "80,50 €;80%", {"fixed_cost": 80.5, "speed_factor": 0.8}),
        ("Lunch", "30 min 12:00-13:30", {"breaks": [lunch("lunch", (12, 13.5))]}),
        ("Lunch", "12:00-13:30 (30 min)", {"breaks": [lunch("lunch", (12, 13.5))]}),
        ("Lunch", "1 h between 12:00 and 14:00", {"breaks": [lunch("lunch", (12, 14), duration_s=H)]}),
        ("Break", "12:00-12:30", {"breaks": [lunch("break", (12, 12))]}),
        ("Break;Break from;Break to", "30;11:00;13:00", {"breaks": [lunch("break", (11, 13))]}),
        (
            "break 1;break 1 (min);break 2 window;break 2 duration;break 2 required",
            "9-10, 11-12;30;14-15;0:30;yes",
            {"breaks": [lunch("1", (9, 10), (11, 12)), lunch("2", (14, 15), required=True)]},
        ),
        (
            "Shift;Break",
            "22:00-06:00;30 min 01:00-03:00",
            {"shift": [22 * H, 30 * H], "breaks": [lunch("break", (25, 27))]},
        ),
        ("Rest after driving;Rest", "4.5;45", {"rest": {"after_driving_s": 4.5 * H, "duration_s": 2700}}),
        ("max_stops;max_distance_m", "12;5000", {"max_stops": 12, "max_distance_m": 5000}),
        ("Range;Max hours", "10 mi;8", {"max_distance_m": 16093.44, "max_duration_s": 8 * H}),
        ("Max km;Maximum driving time", "120;360", {"max_distance_m": 120_000, "max_driving_s": 6 * H}),
        (
            "per_km;per_driving_hour;Hourly rate",
            "0,45;3;€24",
            {"rates": {"per_km": 0.45, "per_driving_hour": 3, "per_hour": 24}},
        ),
        ("Cost per mile", "1.609344", {"rates": {"per_km": pytest.approx(1)}}),
        (
            "Reload at;Reload time;Max trips",
            "Depot, y;20 min;3",
            {"reload": {"at": ["d", "y"], "service_s": 1200, "max_trips": 3}},
        ),
        ("Depot;Reload", "Yard;yes", {"start": "y", "reload": {"at": ["y"]}}),
        ("Max trips", "2", {"reload": {"at": ["d"], "max_trips": 2}}),
        ("Reload;Reload time", "no;20", {}),
        ("Route", "Quay > a", {"stops": ["b", "a"]}),
        ("Capacity;Shift;Lunch", "-;n/a;-", {}),
    ],
)
def test_each_field_is_read_as_a_dispatcher_writes_it(header, row, expected):
    assert vehicles(read(f"id;{header}\nvan;{row}")) == [{"id": "van", **expected}]


def test_a_count_repeats_a_row_and_totals_and_other_columns_are_named():
    problem = read("Type,Count,Capacity,Colour\nvan,2,700,red\nbus,0,900,\nbike,1,80,\nTotal,3,1480,")
    assert [(each.id, each.capacity) for each in problem.vehicles] == [
        ("van-1", 700),
        ("van-2", 700),
        ("bike", 80),
    ]
    assert "vans.csv: nothing was read from 'Colour'" in said(problem)
    assert "vans.csv: row 5 was skipped" in said(problem)


def test_capacities_and_loads_meet_in_one_unit_and_kinds_are_matched_by_name():
    stops = "x,y,Weight (kg),Pallets\n0,0,,\n1,1,1500,4"
    problem = read("id,Max pallets,Capacity (t)\na,6,3.5\nb,2,800 kg", stops)
    assert [each.capacity for each in problem.vehicles] == [[6, 3500], [2, 800]]
    assert problem.stops[1].demand == [4, 1500]
    assert read("id,payload\na,3.5 t", stops).stops[1].demand == 1.5


def test_a_row_of_units_gives_its_columns_their_units():
    (van,) = read("id,range,max duration,fixed cost\n,mi,min,€\nvan,10,20,30").vehicles
    assert (van.max_distance_m, van.max_duration_s, van.fixed_cost) == (16093.44, 1200, 30)


def test_marked_depots_are_kept_if_a_vehicle_uses_them():
    stops = "id,x,y,type\na,1,1,\nn,0,0,depot\ns,5,5,depot\ne,9,9,depot"
    assert read("id,start,reload at\nv,s,e", stops).ids == ["a", "s", "e"]
    assert [each.start for each in read("id\nu\nv\nw", stops).vehicles] == ["n", "s", "e"]


def test_shifts_are_on_the_clock_of_the_stops_dates():
    stops = "x,y,window\n0,0,\n1,1,2027-03-22 09:00-10:00"
    vans = "id,shift,lunch\na,8-17,\nb,2027-03-23 08:00-17:00,30 min 12:00-13:00"
    first, second = vehicles(read(vans, stops, time_zone="Europe/Berlin"))
    assert (first["shift"], second["shift"]) == ([8 * H, 17 * H], [32 * H, 41 * H])
    assert second["breaks"] == [lunch("lunch", (36, 37))]


def test_a_night_fleet_serves_the_small_hours_of_the_next_day():
    problem = read("id,shift\na,22:00-06:00", "x,y,window\n0,0,\n1,1,02:00-04:00")
    assert problem.stops[1].window == [26 * H, 28 * H]


def test_options_override_the_list():
    assert [each.capacity for each in read("id,capacity\na,1\nb,2", capacity="900").vehicles] == [900, 900]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps([{"id": "red", "capacity": 700, "shift": [8 * H, 17 * H]}]),
        json.dumps({"vehicles": [{"id": "red", "capacity": 700, "shift": [8 * H, 17 * H]}]}),
        gzip.compress("id\tcapacity\tshift\r\nred\t700\t8-17".encode("utf-16")),
        xlsx(Notes=[["hello"]], Fleet=VAN_ROWS),
    ],
    ids=["list", "request", "packed text", "workbook"],
)
def test_the_second_file_may_be_of_any_kind(content):
    problem = read(content)
    assert vehicles(problem) == [{"id": "red", "capacity": 700, "shift": [8 * H, 17 * H]}]
    assert problem.stops[2].demand == 400


def test_a_list_replaces_the_vehicles_of_a_request():
    request = {"stops": [{"x": 0, "y": 0}, {"x": 1, "y": 1, "demand": 2}], "vehicles": [{}, {}]}
    assert vehicles(read("id,capacity\nvan,5", json.dumps(request))) == [{"id": "van", "capacity": 5}]


@pytest.mark.parametrize(
    ("vans", "faults"),
    [
        (
            "id,shift,capacity\na,late,1\nb,8-17,lots",
            ["row 2: in 'shift', 'late' is not a time", "row 3: in 'capacity', 'lots' is not a number"],
        ),
        (
            "id,count,depot,reload at\na,2,Nowhere,\nb,1,d,Moon",
            ["row 2: in 'depot', no stop has the id 'Nowhere'", "row 3: in 'reload at', no stop has the id"],
        ),
        ("id,shift,lunch\na,8-11,30 min 12:00-13:00", ["row 2: in 'lunch', the break 'lunch' cannot end"]),
        ("id,lunch\na,30 min", ["row 2: in 'lunch', the break needs a time"]),
        ("id,rest\na,45 min", ["row 2: in 'rest', after_driving_s is missing"]),
        ("id,per_km\na,1\nb,", ["row 3: in 'per_km', vehicle 'b' has no rates"]),
        ("id,count\na,1.5", ["row 2: in 'count', '1.5' is not a whole number"]),
        ("id\na\na", ["row 3: in 'id', the id 'a' is repeated"]),
        ("id,kg,pallets\na,5,\nb,5,1", ["row 2: in 'kg', 'pallets', 'pallets' is empty"]),
        ('[{"id": "a"}, {"capasity": 1}]', ["vehicle 2: unknown field 'capasity'"]),
        ("id,count\na,999999999999", ["vehicles is past the limit"]),
        ("id,capacity", ["it holds no vehicles"]),
        ("", ["it holds no vehicles"]),
        ("1,2\n3,4", ["add a header such as"]),
    ],
)
def test_every_fault_names_its_file_row_and_column(vans, faults):
    with pytest.raises(InvalidRequest) as refusal:
        read(vans)
    lines = str(refusal.value).splitlines()
    assert len(lines) == len(faults)
    assert all(
        line.startswith("vans.csv") and fault in line for line, fault in zip(lines, faults, strict=True)
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [("Fahrzeuge", {}), ("Sheet2", {}), ("Vehicles", {"sheet": "Orders"}), ("x", {"vehicles_sheet": "1"})],
)
def test_a_second_sheet_is_found_by_its_name_its_header_or_the_option(name, options):
    problem = read(None, xlsx(**{name: VAN_ROWS}, Orders=STOP_ROWS), **options)
    assert vehicles(problem) == [{"id": "red", "capacity": 700, "shift": [8 * H, 17 * H]}]
    assert (f"those of sheet {name!r}" in said(problem)) == ("vehicles_sheet" not in options)


@pytest.mark.parametrize(
    ("rows", "options", "warning"),
    [
        ([["id", "capacity"], ["red", "large"]], {}, "row 2: in 'capacity', 'large' is not a number"),
        ([["Bought in 2019"]], {}, "no row names columns of vehicles"),
        (VAN_ROWS, {"vehicles": 1}, "the options describe the vehicles"),
        (VAN_ROWS, {"vehicles_sheet": "none"}, "only 'Orders' was read"),
    ],
)
def test_a_sheet_that_nobody_asked_for_refuses_nothing(rows, options, warning):
    problem = read(None, xlsx(Orders=STOP_ROWS, Vehicles=rows), **options)
    assert vehicles(problem) == [{"id": "0"}] and problem.stops[2].demand is None
    assert warning in said(problem)


def test_a_sheet_that_was_asked_for_is_refused_with_its_fault():
    book = xlsx(Orders=STOP_ROWS, Vans=[["id", "capacity"], ["red", "large"]])
    with pytest.raises(InvalidRequest, match="sheet 'Vans', row 2: in 'capacity'"):
        read(None, book, vehicles_sheet="vans")
    with pytest.raises(InvalidRequest, match="/vehicles_sheet: there is no sheet 'Lorries'"):
        read(None, book, vehicles_sheet="Lorries")
    with pytest.raises(InvalidRequest, match="not a workbook"):
        read(None, vehicles_sheet="Vans")


def test_stops_on_a_sheet_called_fleet_stay_stops():
    assert len(read(None, xlsx(Notes=[["hello"]], Fleet=STOP_ROWS)).stops) == 4


def test_the_library_reads_the_two_example_files():
    with pytest.warns(UserWarning, match="was read from"):
        request = tourline.read_file(EXAMPLES / "day.csv", vehicles_file=EXAMPLES / "vans.csv", speed_kmh=20)
    assert [each.id for each in request.vehicles] == ["van", "bike"]
    assert (request.stops[2].vehicle, request.stops[3].collect, request.stops[4].ready_s) == (
        "bike",
        120,
        11 * H,
    )
