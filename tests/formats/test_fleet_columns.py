import pytest

from tourline.formats import FileOptions, read_bytes
from tourline.model.errors import InvalidRequest

H = 3600


def read(header, *rows, **options):
    lines = [f"lat;lon;{header}", "43.7;7.4", *(f"43.8;7.5;{row}" for row in rows)]
    return read_bytes("\n".join(lines).encode(), options=FileOptions(**options))


def warnings(problem):
    return " | ".join(warning.detail for warning in problem.warnings)


@pytest.mark.parametrize(
    ("typed", "hours"),
    [
        *(
            (text, (9, 11.5))
            for text in ("09:00-11:30", "9:00 – 11:30", "9.00-11.30 Uhr", "9h-11h30", "0900-1130")
        ),
        *(
            (text, (9, 11.5))
            for text in ("9:00 to 11:30", "von 9 bis 11:30", "9-11:30am", "09:00:00/11:30:00")
        ),
        ("9-12", (9, 12)),
        ("1-3pm", (13, 15)),
        ("11-1 p.m.", (11, 13)),
        ("12:00 AM - 12:30 PM", (0, 12.5)),
        ("9:00", (9, 9)),
        ("before 12:00", (0, 12)),
        ("ab 14:00", (14, 24)),
        ("14:00-", (14, 24)),
        ("18:00-00:00", (18, 24)),
        ("22:00-26:00", (22, 26)),
        *((text, (22, 26)) for text in ("22:00-02:00", "10pm-2am", "22-2")),
        *((text, (9, 17)) for text in ("9-5", "9am-5", "9:00 to 5:00", "9-12, 11-17")),
        ("8pm-midnight", (20, 24)),
        ("Morning", (0, 12)),
        ("après-midi", (12, 18)),
        ("2026-12-21 09:00 - 2026-12-21 10:00", (9, 10)),
    ],
)
def test_a_window_is_read_as_people_type_it(typed, hours):
    depot, stop = read("Time window", typed, speed_kmh=30).stops
    assert (depot.window, stop.window) == (None, [hours[0] * H, hours[1] * H])


@pytest.mark.parametrize(
    ("header", "row", "seconds"),
    [
        ("earliest;latest", "9:00;11:30", [9 * H, 11.5 * H]),
        ("window_start;window_end", ";11:30", [0, 11.5 * H]),
        ("Zeitfenster von;Zeitfenster bis", "21.12.2026 9:00;21.12.2026 11:30", [9 * H, 11.5 * H]),
        ("tw_open;tw_close", "9;12", [9 * H, 12 * H]),
        ("from;to", "9:00 AM;1:00 PM", [9 * H, 13 * H]),
        ("earliest;latest", "0,375;0,5", [9 * H, 12 * H]),
        ("earliest;latest", "9.30;11.45", [9.5 * H, 11.75 * H]),
        ("earliest;latest", "9.5;11.75", [9.5 * H, 11.75 * H]),
        ("earliest;latest", "930;1145", [9.5 * H, 11.75 * H]),
        ("earliest;latest", "1899-12-30 09:00:00;1899-12-30 10:00:00", [9 * H, 10 * H]),
        ("earliest;latest", "0;7200", [0, 7200]),
        ("earliest_s;latest_s", "600;1200", [600, 1200]),
        ("earliest (min);latest (min)", "10;20", [600, 1200]),
        ("READY TIME;DUE DATE", "0;1236", [0, 1236]),
    ],
)
def test_a_window_may_stand_in_two_columns(header, row, seconds):
    assert read(header, row, speed_kmh=30).stops[1].window == seconds


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(("window", f"09:00-11:00{between}14:00-16:00") for between in (", ", " / ", " and ", " & ", " ")),
        ("window", '"14:00-16:00\n9:00-11:00"'),
        ("windows", "9-11, 2-4"),
        ("window", "22 Mar 2027 9:00-11:00, 14:00-16:00"),
        ("window 1;window 2", "9:00-11:00;14:00-16:00"),
        ("TW1 start;TW1 end;TW2 start;TW2 end", "9:00;11:00;14:00;16:00"),
        ("von;bis;von;bis", "9:00;11:00;14:00;16:00"),
    ],
)
def test_a_stop_may_have_several_windows(header, row):
    stop = read(header, row, speed_kmh=30).stops[1]
    assert (stop.window, stop.windows, stop.data) == (None, [[9 * H, 11 * H], [14 * H, 16 * H]], None)


def test_what_was_assumed_of_a_window_is_reported():
    problem = read("window", "9-5", "morning", "ASAP", speed_kmh=30)
    assert problem.stops[3].window is None
    assert "'5' after '9' as pm, 'morning' as until 12:00, 'asap' as no window" in warnings(problem)


@pytest.mark.parametrize("shift", ["22:00-30:00", "22:00-06:00", "10pm-6am"])
def test_windows_lie_in_the_night_of_a_night_shift(shift):
    rows = (
        "02:00-04:00",
        "22:30-23:00",
        "23:00-01:00",
        "before 3:00",
        "after 23:00",
        "after 1:00",
        "9:00-10:00",
    )
    problem = read("window", *rows, speed_kmh=30, shift=shift)
    assert problem.vehicles[0].shift == [22 * H, 30 * H]
    assert [[side / H for side in stop.window] for stop in problem.stops[1:]] == [
        *([26, 28], [22.5, 23], [23, 25], [0, 27], [23, 30], [25, 48], [9, 10])
    ]


def test_a_start_in_the_evening_reaches_the_small_hours_but_one_at_noon_has_missed_the_morning():
    night = read("window", "02:00-04:00", speed_kmh=30, starts_at="2027-01-04T22:00:00+01:00")
    assert night.stops[1].window == [4 * H, 6 * H]
    with pytest.raises(InvalidRequest, match="2027-01-04 10:00 is before starts_at, 2027-01-04 12:00"):
        read("window", "09:00-10:00", speed_kmh=30, starts_at="2027-01-04T12:00:00+01:00")


def test_clock_times_count_from_starts_at():
    rows = ("07:00-09:30", "2026-12-22T08:00:00Z/2026-12-22T09:00:00Z", "any")
    problem = read("window", *rows, speed_kmh=30, starts_at="2026-12-21T08:00:00+01:00", shift="8:30-17:00")
    assert [stop.window for stop in problem.stops[1:]] == [[0, 1.5 * H], [25 * H, 26 * H], None]
    assert problem.vehicles[0].shift == [0.5 * H, 9 * H]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("11:00-9:00", "ends at '9:00', before it starts"),
        ("call first", "'call first' is not a time"),
        ("9:75-10:00", "is not a time"),
        ("14:00-13:00", "before it starts"),
        ("09:00-05:00", "before it starts"),
        ("9-Dec", "a window that a spreadsheet made a date"),
        ("2027-02-30 09:00", "is not a time"),
        ("#N/A", "is not a time"),
    ],
)
def test_a_bad_window_is_refused_by_row(typed, message):
    with pytest.raises(InvalidRequest, match=f"row 4: in 'window', .*{message}"):
        read("window", "9:00-10:00", typed, speed_kmh=30)


def test_windows_without_travel_times_say_what_to_set():
    with pytest.raises(InvalidRequest, match="set speed_kmh or source=osrm, or set columns=window="):
        read("window", "9:00-10:00")
    assert read("window", "9:00-10:00", columns="window=").stops[1].data == {"window": "9:00-10:00"}


@pytest.mark.parametrize(
    ("header", "cell", "seconds"),
    [
        ("service_s", "90", 90),
        ("Service time (min)", "2,5", 150),
        ("Standzeit", "5", 300),
        ("service", "10 min", 600),
        ("duration", "1h 30min", 5400),
        ("service time", "0:05", 300),
        ("service time", "00:05:30", 330),
    ],
)
def test_service_time_takes_its_unit_from_the_cell_or_the_header(header, cell, seconds):
    assert read(header, cell, speed_kmh=30).stops[1].service_s == seconds


def test_an_assumed_unit_is_reported():
    assert "read as minutes" in warnings(read("service time", "5"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("capacity;type;time", "37;dock;2026-12-21T08:00:00Z"),
        ("open;close;hours", "9:00;17:00;9:00-17:00"),
        ("priority;skills;weight;demand", "very high;none;12;peak"),
        ("earliest;latest;deadline", "1987;2020;2026-01-31"),
        ("service;duration;window", "bus;95;double glazed"),
        ("start;end;from;to", "2020-01-01;2021-01-01;Paris;Lyon"),
    ],
)
def test_columns_of_a_published_list_neither_constrain_nor_refuse_it(header, row):
    problem = read(header, row)
    assert problem.is_tour and not problem.has_times and not problem.loads
    assert problem.stops[1].data == dict(zip(header.split(";"), row.split(";"), strict=True))


def test_a_time_stamp_is_no_window_even_with_a_speed():
    assert read("time", "14:32:10", speed_kmh=30).is_tour


def test_times_left_unused_are_reported_with_the_way_to_use_them():
    assert "columns=earliest=open,latest=close" in warnings(read("open;close", "9:00;17:00"))


def test_options_make_the_fleet_and_columns_its_work():
    problem = read(
        "Menge;Priorität;skills",
        "1.200,5;high;cold",
        "3;7;",
        vehicles=2,
        capacity="2000",
        skills="cold,lift;",
    )
    assert [(s.demand, s.priority, s.skills) for s in problem.stops[1:]] == [
        (1200.5, 10, ["cold"]),
        (3, 7, None),
    ]
    assert [(v.capacity, v.skills) for v in problem.vehicles] == [(2000, ["cold", "lift"]), (2000, [])]


def test_several_kinds_of_load_come_from_several_columns():
    assert read("kg;pallets", "100;", "5;1", capacity="900;6").stops[1].demand == [100, 0]
    assert read("a;b", "100;2", capacity="6;900", columns="demand=b+a").stops[1].demand == [2, 100]


@pytest.mark.parametrize(
    ("header", "cells", "capacity", "demands", "said"),
    [
        ("weight", ["12,5 kg"], "100", [12.5], ""),
        ("weight", ["1.2 t", "350 kg", "500 g"], "2000", [1200, 350, 0.5], "planned in kg"),
        ("weight", ["1.2 t", "350"], "2000", [1200, 350], "plain numbers in 'weight' were read as kg"),
        ("weight", ["1.2 t", "0.8 t"], "2000", [1200, 800], "capacity was read as 2000 kg"),
        ("weight", ["1.2 t", "0.8 t"], "3.5", [1.2, 0.8], "capacity was read as 3.5 t"),
        ("weight", ["1.2 t", "350"], "3.5t", [1.2, 0.35], "were read as kg"),
        ("weight", ["1.2 t", "350 kg"], "2000 kg", [1200, 350], ""),
        ("gross_wt", ["1.2 tons", "350"], "2000", [1200, 350], "were read as kg"),
        ("weight", ["500 g", "2"], "20", [0.5, 2], "were read as kg"),
        ("Gewicht (t)", ["1,2", "350 kg"], "2000", [1200, 350], "planned in kg"),
        ("weight_lbs", ["100"], "2000kg", [45.359237], ""),
        ("weight", ["2 lb", "8 oz"], "100", [2, 0.5], "planned in lb"),
        ("volume", ["2 m³", "500 l"], "12 m3", [2, 0.5], ""),
        ("Bruttogewicht", ["12"], "100", [12], "demand was read from 'Bruttogewicht'"),
        ("load", ["1 pallet", "2 pallets"], "6", [1, 2], ""),
    ],
)
def test_a_load_is_planned_in_the_unit_of_the_capacity(header, cells, capacity, demands, said):
    problem = read(header, *cells, capacity=capacity)
    assert [stop.demand for stop in problem.stops[1:]] == demands
    assert said in warnings(problem)


def test_a_unit_may_stand_in_a_column_or_a_row_of_its_own():
    beside = read("weight;unit", "1,2;t", "350;KG", capacity="2000")
    assert [stop.demand for stop in beside.stops[1:]] == [1200, 350]
    assert "though 'unit' has 'boxes', 'pallets'" in warnings(
        read("qty;unit", "1;boxes", "2;pallets", capacity="9")
    )
    text = b"lat,lon,weight,service time\n-,-,t,s\n1,2,1.2,90\n"
    (stop,) = read_bytes(text, options=FileOptions(capacity="2000")).stops
    assert (stop.demand, stop.service_s) == (1200, 90)


def test_the_option_profile_is_every_vehicles():
    fleet = read("note", "a", source="osrm", profile="bicycle", vehicles=2).vehicles
    assert [vehicle.profile for vehicle in fleet] == ["bicycle"] * 2


def test_loads_that_cannot_be_added_are_refused():
    with pytest.raises(
        InvalidRequest, match=r"row 4: .*'2 pallets' is in pallets, which cannot be converted to kg"
    ):
        read("weight", "12 kg", "2 pallets", capacity="100")


def test_an_unknown_priority_word_is_normal_and_loses_no_row():
    problem = read("priority", "standard", "Express", "gold", "-", vehicles=1)
    assert [stop.priority for stop in problem.stops] == [0, 1, 10, 1, 0]
    assert "'gold' was taken as normal" in warnings(problem)


@pytest.mark.parametrize(
    ("header", "row", "options", "unused"),
    [
        ("weight", "12", {}, "weight"),
        ("demand;pallets", "12;1", {"capacity": "50"}, "pallets"),
        ("delivery date", "2027-01-04", {}, "delivery date"),
        ("delivery date", "2027-01-04", {"speed_kmh": 30}, "delivery date"),
        ("day", "Monday", {"speed_kmh": 30}, "day"),
        ("window;ordered", "9:00-10:00;4 Jan 2027", {"speed_kmh": 30}, "ordered"),
        ("window;earliest;latest", "9:00-10:00;8:00;12:00", {"speed_kmh": 30}, "latest"),
        ("a;b", "9:00;12:00", {"speed_kmh": 30, "columns": "earliest=a"}, "b"),
        ("promised", "2027-01-04 11:00", {"source": "osrm"}, "promised"),
        ("earliest;latest", "2027-01-04 9:00;2027-01-04 11:00", {}, "earliest"),
        ("preferred window", "9-12", {"speed_kmh": 30}, "preferred window"),
        ("depot", "North", {"vehicles": 2}, "depot"),
        ("service time", "short", {"speed_kmh": 30}, "service time"),
    ],
)
def test_a_column_that_could_change_the_plan_and_does_not_is_named(header, row, options, unused):
    problem = read(header, row, **options)
    assert unused in problem.stops[1].data
    assert f"'{unused}'" in warnings(problem)


def test_following_the_advice_on_a_further_window_keeps_the_first():
    header, row = "earliest;latest;otherwise", "9:00;11:00;14:00-16:00"
    advice = warnings(read(header, row, speed_kmh=30)).partition("set columns=")[2]
    problem = read(header, row, speed_kmh=30, columns=advice.replace("NAME", "otherwise"))
    assert problem.stops[1].windows == [[9 * H, 11 * H], [14 * H, 16 * H]]


def test_a_pair_is_read_with_its_load():
    problem = read_bytes(b"id,x,y,demand,pickup for\nd,0,0,,\n01,1,0,4,02\n02,2,0,,\n")
    assert (problem.pairs, problem.stops[1].demand) == ({1: 2}, 4)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("note", "x", "none of .* is a demand"),
        ("kg;pallets", "1;2", "any of 'kg', 'pallets' could be the demand"),
        ("demand", "1.250", "row 3: .* may mean 1250 or 1.250"),
        ("demand", "-4", "row 3: demand is -4"),
        ("demand;pickup_for", "1;nobody", "row 3: no stop has the id 'nobody'"),
    ],
)
def test_doubtful_loads_are_refused_with_the_cause(header, row, message):
    with pytest.raises(InvalidRequest, match=message):
        read(header, row, capacity="10")
