import json

import pytest

from tests.formats.test_fleet_columns import H, read, warnings
from tourline.formats import FileOptions, read_bytes
from tourline.model.errors import InvalidRequest

DAY = 24 * H
MARCH_22 = [
    *(
        "2027-03-22",
        "2027/3/22",
        "20270322",
        "22.03.2027",
        "22.3.27",
        "22/03/2027",
        "22-03-2027",
        "3/22/2027",
    ),
    *("03/22/27", "22 Mar 2027", "22-Mar-27", "March 22, 2027", "Mon, 22nd March 2027", "22MAR2027"),
    *("Montag, 22. März 2027", "22 de marzo de 2027", "lundi 22 mars 2027", "2027年3月22日", "2027. 03. 22."),
]


def timed(header, *rows, **options):
    return read(header, *rows, speed_kmh=30, **options)


def windows(problem):
    return [stop.window for stop in problem.stops[1:]]


@pytest.mark.parametrize("day", MARCH_22)
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("start_time;end_time", "{0} 9:00;{0} 1:30 PM"),
        ("earliest;latest", "{0} 09:00:00;13:30"),
        ("window", "{0} 09:00-13:30"),
        ("window", "{0}, 09:00 - {0}, 13:30"),
        ("Lieferdatum;Zeitfenster", "{0};9:00-13:30"),
        ("Liefertermin;von;bis", "{0};9 Uhr;13.30 Uhr"),
        ("date;from;to", "{0};9:00;13:30"),
    ],
)
def test_a_date_reads_the_same_in_any_spelling_and_layout(day, header, row):
    problem = timed(header, row.format(day), time_zone="Europe/Berlin")
    assert (problem.request.starts_at, windows(problem)) == ("2027-03-22T00:00:00+01:00", [[9 * H, 13.5 * H]])
    assert "seconds" not in warnings(problem)


def test_with_no_zone_times_count_from_the_first_midnight():
    problem = timed("delivery date;window", "5.1.2027;9-11", "4.1.2027;9-11", "6.1.2027;", ";9-11")
    assert windows(problem) == [[33 * H, 35 * H], [9 * H, 11 * H], [2 * DAY, 3 * DAY], [9 * H, 11 * H]]
    assert problem.request.starts_at is None
    assert "starts on 4 January 2027 and its last windows are on 6 January 2027" in warnings(problem)
    assert "a window with no date is on the first day" in warnings(problem)


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("window", ["2027-01-04", "2027-01-05"], [[0, DAY], [DAY, 2 * DAY]]),
        ("window", ["2027-01-04 - 2027-01-05", "2027-01-05 morning"], [[0, 2 * DAY], [DAY, 36 * H]]),
        ("delivery date", ["2027-01-04", "2027-01-05"], [[0, DAY], [DAY, 2 * DAY]]),
        ("delivery date", ["46391", "46392"], [[0, DAY], [DAY, 2 * DAY]]),
        ("deadline", ["2027-01-04", "2027-01-05"], [[0, DAY], [0, 2 * DAY]]),
        ("earliest;latest", ["46391,375;46392,5", "46391.3958;"], [[9 * H, 36 * H], [9.5 * H, DAY]]),
        (
            "start date;start time;end date;end time",
            ["4 Jan 2027;14:00;5 Jan 2027;13:00"],
            [[14 * H, 37 * H]],
        ),
        ("earliest;latest", ["43200;46800"], [[43_200, 46_800]]),
        ("earliest;latest", ["44000;44100"], [[44_000, 44_100]]),
        (
            "open;close;due date",
            ["9:00;17:00;4 Jan 2027", "9:00;10:00;5 Jan 2027"],
            [[9 * H, 17 * H], [33 * H, 34 * H]],
        ),
        ("window", ["4 Jan 2027 before 12:00", "5 Jan 2027 before 12:00"], [[0, 12 * H], [DAY, 36 * H]]),
        ("due date", ["2027-01-04", "2027-01-04"], [None, None]),
    ],
)
def test_dates_alone_and_day_numbers_are_windows(header, rows, expected):
    assert windows(timed(header, *rows)) == expected


def test_a_depots_date_does_not_close_it():
    text = b"lat,lon,delivery date\n1,2,2027-01-04\n1,2.1,2027-01-05\n"
    problem = read_bytes(text, options=FileOptions(speed_kmh=30))
    assert [stop.window for stop in problem.stops] == [None, [DAY, 2 * DAY]]
    text = b"id,lat,lon,delivery date\na,1,2.1,2027-01-05\nyard,1,2,2027-01-04\n"
    problem = read_bytes(text, options=FileOptions(speed_kmh=30, start="yard"))
    assert [stop.window for stop in problem.stops] == [[DAY, 2 * DAY], None]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252", "mac_roman"])
@pytest.mark.parametrize("separator", ",;\t|")
def test_a_dated_sheet_reads_the_same_in_any_encoding_and_with_any_separator(encoding, separator):
    rows = [
        ["Kunde", "Straße", "Ort", "Lieferdatum", "frühestens", "spätestens"],
        ["Lager", "Werftweg 1", "Lübeck", "", "", ""],
        ["Müller", "Große Straße 5", "Lübeck", "23. März 2027", "9:00", "11:30"],
        ["Özel", "Markt 2", "Mölln", "22. März 2027", "14:00", "15:00"],
    ]
    data = "\r\n".join(map(separator.join, rows)).encode(encoding)
    problem = read_bytes(data, options=FileOptions(speed_kmh=30))
    assert windows(problem) == [[33 * H, 35.5 * H], [14 * H, 15 * H]]
    assert problem.stops[1].address == "Große Straße 5, Lübeck"


@pytest.mark.parametrize(
    ("second", "options", "days"),
    [
        ("2/4/2027", {"date_order": "dmy"}, 1),
        ("2/4/2027", {"date_order": "mdy"}, 31),
        ("2/4/2027", {"starts_at": "2027-04-01T00:00:00Z"}, 1),
        ("2/4/2027", {"starts_at": "2027-01-04T00:00:00Z"}, 31),
        ("13/4/2027", {}, 12),
        ("1/13/2027", {}, 9),
    ],
)
def test_an_option_or_another_date_settles_the_order_of_day_and_month(second, options, days):
    problem = timed("delivery date;window", "1/4/2027;9-11", f"{second};9-11", **options)
    assert windows(problem) == [[9 * H, 11 * H], [days * DAY + 9 * H, days * DAY + 11 * H]]


def test_a_date_that_could_be_either_is_reported_or_refused_as_the_plan_depends_on_it():
    assert "was read as 4 January 2027; for 1 April" in warnings(timed("window", "1/4/2027 9:00 AM-11:00 AM"))
    assert "was read as 1 April 2027; for 4 January" in warnings(timed("window", "1/4/2027 9:00-11:00"))
    with pytest.raises(InvalidRequest, match=r"'1/4/2027' may be 1 April 2027 or 4 January 2027.*date_order"):
        timed("window", "1/4/2027 9:00-11:00", "2/4/2027 9:00-11:00")
    with pytest.raises(InvalidRequest, match="'13/4/2027' has its day first and '4/13/2027' its month"):
        timed("window", "13/4/2027 9:00-11:00", "4/13/2027 9:00-11:00")


@pytest.mark.parametrize(
    ("starts_at", "typed", "hours"),
    [
        ("2027-03-28T00:00:00+01:00", "08:00-09:00", [7, 8]),
        ("2027-03-27T23:00:00Z", "08:00-09:00", [7, 8]),
        ("2027-03-28", "08:00-09:00", [7, 8]),
        ("2027-03-28 00:00", "02:30-03:15", [2, 2.25]),
        ("2027-10-31T00:00:00+02:00", "08:00-09:00", [9, 10]),
        ("2027-10-31T00:00:00+02:00", "2027-10-31T06:00Z/2027-10-31T07:00Z", [8, 9]),
    ],
)
def test_clock_times_follow_the_zone_through_a_change_of_the_clocks(starts_at, typed, hours):
    problem = timed("window", typed, starts_at=starts_at, time_zone="Europe/Berlin", shift="01:00-17:00")
    assert windows(problem) == [[hour * H for hour in hours]]
    assert problem.vehicles[0].shift == [H, (16 if "-03-" in starts_at else 18) * H]


def test_a_date_in_the_small_hours_belongs_to_the_night_shift_before_it():
    problem = timed("window", "2027-01-05 02:00-04:00", shift="22:00-06:00", time_zone="UTC")
    assert (problem.request.starts_at[:10], windows(problem)) == ("2027-01-04", [[26 * H, 28 * H]])


@pytest.mark.parametrize(
    "window",
    [
        ["2027-01-04T09:00:00-05:00", "2027-01-04T09:30:00-05:00"],
        [["2027-01-04T14:00:00Z", "2027-01-04T14:30:00.000Z"]],
        {"start": "09:00", "end": "09:30"},
        [{"startTime": "2027-01-04T09:00:00-0500", "endTime": "2027-01-04T09:30:00-0500"}],
        "2027-01-04T09:00:00-05:00/2027-01-04T09:30:00-05:00",
        [[3600, 5400]],
    ],
)
@pytest.mark.parametrize("name", ["start_time_window", "timeWindows"])
def test_a_window_in_json_may_be_a_list_or_an_object(name, window):
    stops = json.dumps([{"lat": 35, "lon": -78}, {"lat": 35.01, "lon": -78, name: window}]).encode()
    problem = read_bytes(stops, options=FileOptions(speed_kmh=30, starts_at="2027-01-04T08:00:00-05:00"))
    assert windows(problem) == [[3600, 5400]]


def test_offsets_in_the_file_give_time_zero():
    problem = timed("earliest;latest", "2027-01-04T09:00:00-05:00;2027-01-04T15:00:00Z")
    assert (problem.request.starts_at, windows(problem)) == ("2027-01-04T00:00:00-05:00", [[9 * H, 10 * H]])


def test_dates_years_apart_are_not_those_of_a_plan():
    problem = timed("date;window", "2019-05-01;9-11", "2027-01-04;9-11")
    assert windows(problem) == [[9 * H, 11 * H]] * 2
    assert "no delivery dates were read from 'date'" in warnings(problem)
    with pytest.raises(InvalidRequest, match=r"row 4: .*'2028-01-04' is over 115 days after the first day"):
        timed("delivery date;window", "2027-01-04;9-11", "2028-01-04;9-11")


def test_an_earlier_days_sheet_is_planned_for_starts_at_with_a_warning():
    problem = timed("delivery date;window", "2027-01-04;9-11", starts_at="2027-01-11T00:00:00Z")
    assert windows(problem) == [[9 * H, 11 * H]]
    assert "no delivery dates were read from 'delivery date'" in warnings(problem)


def test_an_unknown_zone_is_refused_by_name():
    with pytest.raises(InvalidRequest, match="time_zone: 'Europe/Berlim' is not an IANA time zone"):
        timed("window", "9-11", time_zone="Europe/Berlim")


@pytest.mark.parametrize("travel", [{"speed_kmh": 30}, {"source": "osrm"}])
def test_roads_give_vague_columns_the_meaning_that_a_speed_does(travel):
    sheet = b"""type,lat,lon,From,To
depot,52.51,13.41,,
depot,52.52,13.42,,
shop,52.53,13.43,9:00,11:00"""
    problem = read_bytes(sheet, None, FileOptions(**travel))
    assert windows(problem) == [None, [9 * H, 11 * H]]
    assert [vehicle.start for vehicle in problem.request.vehicles] == ["0", "1"]


@pytest.mark.parametrize(
    ("content", "options", "zero", "zone"),
    [
        ("x,y,window\n0,0,\n1,1,2027-03-22 9:00-11:00", {}, "2027-03-22T00:00:00+09:00", "Asia/Tokyo"),
        ("x,y,window\n0,0,\n1,1,9:00-11:00", {}, None, None),
        (
            "x,y,window\n0,0,\n1,1,2027-03-22 9:00-11:00",
            {"time_zone": "UTC"},
            "2027-03-22T00:00:00+00:00",
            "UTC",
        ),
        ({"starts_at": "2027-03-22T08:00:00Z"}, {}, "2027-03-22T08:00:00Z", None),
        ({"time_zone": "UTC"}, {"starts_at": "2027-03-22T08:00:00Z"}, "2027-03-22T08:00:00Z", "UTC"),
        ({}, {"starts_at": "2027-03-22T08:00:00Z"}, "2027-03-22T08:00:00Z", "Asia/Tokyo"),
    ],
)
def test_the_default_zone_yields_to_any_other_clock(content, options, zero, zone):
    text = content if isinstance(content, str) else json.dumps({"stops": [{"x": 0, "y": 0}], **content})
    options = FileOptions(default_time_zone="Asia/Tokyo", speed_kmh=30, **options)
    request = read_bytes(text.encode(), None, options).request
    assert (request.starts_at, request.time_zone) == (zero, zone)


def test_the_default_zone_makes_no_windows_of_opening_hours():
    problem = read_bytes(b"x,y,open,close\n0,0,9:00,17:00", None, FileOptions(default_time_zone="Asia/Tokyo"))
    assert problem.stops[0].window is None


@pytest.mark.parametrize(("closes", "is_warned_of"), [("00:00", False), ("00:30", True)])
def test_a_window_that_closes_at_midnight_adds_no_day(closes, is_warned_of):
    problem = timed("earliest;latest", f"2027-03-22 09:00;2027-03-23 {closes}")
    assert ("may pass the night" in warnings(problem)) == is_warned_of
