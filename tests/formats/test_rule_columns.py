import pytest

from tourline.formats import File, FileOptions, read_bytes
from tourline.model.errors import InvalidRequest

TIMED = {"speed_kmh": 30}


def sheet(header, *rows):
    lines = [f"id;x;y;{header}", "depot;0;0", *(f"s{at};{at};0;{row}" for at, row in enumerate(rows, 1))]
    return "\n".join(lines).encode()


def read(data, vans=None, **options):
    return read_bytes(data, None, FileOptions(**options), vehicles=vans and File(vans.encode(), "vans.csv"))


def said(problem):
    return "\n".join(notice.detail for notice in problem.warnings)


@pytest.mark.parametrize(
    ("column", "cell", "field", "value"),
    [
        ("setup_s", "90", "setup_s", 90),
        ("Parking time", "5", "setup_s", 300),
        ("Rüstzeit (h)", "0,25", "setup_s", 900),
        ("ready_s", "5400", "ready_s", 5400),
        ("Goods ready", "9:30", "ready_s", 34200),
        ("Release time", "2pm", "ready_s", 50400),
        ("skip_cost", "0", "skip_cost", 0),
        ("Skip cost (EUR)", "39,50", "skip_cost", 39.5),
        ("Outsourcing cost", "€ 40", "skip_cost", 40),
        ("collect", "7", "collect", 7),
        ("Returns", "0.2 t", "collect", 200),
        ("Pickup weight (g)", "500", "collect", 0.5),
    ],
)
def test_a_rule_is_read_in_its_unit_announced_and_kept_in_the_data(column, cell, field, value):
    problem = read(sheet(f"demand;{column}", f"1 kg;{cell}", "2 kg;"), capacity="900kg", **TIMED)
    assert [getattr(stop, field) for stop in problem.stops] == [None, value, None]
    assert problem.stops[1].data == {column: cell}
    assert f"{field} was read from {column!r}" in said(problem)


def test_lateness_is_read_beside_windows():
    problem = read(sheet("window;Max delay;Late fee per hour", "9-10, 14-15;20 min;$12"), **TIMED)
    stop = problem.stops[1]
    assert (stop.windows, stop.max_late_s, stop.late_cost_per_hour) == (
        [[32400, 36000], [50400, 54000]],
        1200,
        12,
    )


def test_collected_goods_take_the_unit_that_was_chosen_for_the_demand():
    stop = read(sheet("Weight (t);Returns (kg)", "1.5;250"), capacity="3").stops[1]
    assert (stop.demand, stop.collect) == (1.5, 0.25)


def test_a_pickup_quantity_stays_the_demand_of_pairs():
    stop = read(sheet("pickup quantity;pickup for", "4;s2", ";"), capacity="9").stops[1]
    assert (stop.demand, stop.collect) == (4, None)


def test_goods_are_ready_on_the_date_of_their_row_and_at_once_if_that_is_past():
    rows = ("2027-03-22;9-17;07:00", "2027-03-23;9-17;10:00")
    problem = read(sheet("delivery date;window;ready at", *rows), starts_at="2027-03-22T08:00:00Z", **TIMED)
    assert [stop.ready_s for stop in problem.stops[1:]] == [0, 26 * 3600]


@pytest.mark.parametrize(
    ("header", "rows", "options", "reason"),
    [
        ("setup", ["5"], {}, "it needs travel times"),
        ("setup", ["5", "done"], TIMED, "in row 4, 'done' is not a duration"),
        ("ready_s", ["-4"], TIMED, "in row 3, '-4' is negative"),
        ("returns", ["5"], {}, "it needs a capacity"),
        ("max delay", ["5"], TIMED, "no stop has a window"),
        ("late_cost_per_hour", ["5"], TIMED, "no stop may be late"),
        ("skip_cost", ["-5"], {}, "in row 3, skip_cost is -5, but must be at least 0"),
        ("penalty", ["5"], TIMED, "set columns=skip_cost=penalty"),
        ("vehicle", ["1", "2"], {"vehicles": 3}, "the vehicles have no names"),
    ],
)
def test_a_rule_that_cannot_be_used_is_named_and_changes_nothing(header, rows, options, reason):
    problem = read(sheet(header, *rows), **options)
    assert problem.rules == set()
    assert problem.stops[1].data == {header: rows[0]}
    assert f"was not read from {header!r}" in said(problem) and reason in said(problem)
    assert "was read" not in said(problem)


def test_a_rule_can_be_declined_in_silence():
    problem = read(sheet("skip_cost", "5"), columns="skip_cost=")
    assert (problem.stops[1].skip_cost, problem.warnings) == (None, ())


def test_a_column_named_outright_refuses_with_every_row_at_fault():
    with pytest.raises(InvalidRequest) as refusal:
        read(sheet("fee", "-1", "2", "-3"), columns="skip_cost=fee")
    assert [fault.detail[:16] for fault in refusal.value.errors] == ["row 3: in 'fee',", "row 5: in 'fee',"]


def test_stops_are_tied_to_listed_vehicles_in_any_case():
    problem = read(sheet("Van", "BLUE", "", "red"), "id\nBlue\nRed")
    assert [stop.vehicle for stop in problem.stops] == [None, "Blue", None, "Red"]
    with pytest.raises(InvalidRequest, match="row 4: in 'Van', no vehicle has the id 'green'"):
        read(sheet("Van", "blue", "green"), "id\nBlue\nRed")


def test_unnamed_vehicles_take_the_names_of_a_column_named_outright():
    problem = read(sheet("who", "Ann", "0", "Ann"), columns="vehicle=who", vehicles=3)
    assert [vehicle.id for vehicle in problem.vehicles] == ["Ann", "0", "1"]


def test_given_routes_follow_the_sequence_or_else_the_rows():
    def routes(data):
        return {vehicle.id: vehicle.stops for vehicle in read(data, method="given").vehicles}

    assert routes(sheet("vehicle;sequence", "A;2", "B;1", "A;1")) == {"A": ["s3", "s1"], "B": ["s2"]}
    assert routes(sheet("vehicle", "A", "", "A")) == {"A": ["s1", "s3"]}
    assert routes(sheet("note", "a", "b")) == {"0": ["s1", "s2"]}


def test_the_objective_and_the_time_of_leaving_are_options():
    options = read(sheet("note", "a"), objective="balance_stops", leave="late", **TIMED).request.options
    assert (options.objective, options.leave) == ("balance_stops", "late")
