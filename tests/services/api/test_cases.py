"""Small requests whose answers can be worked out by hand, through the whole service."""

import pytest

from tests.support.data import shared
from tests.support.jobs import EXAMPLE_1, TWO_STOPS, order, solved

BIG = 3_000_000_000
FORK = [[0, 2, 1, 5], [2, 0, 3, 7], [1, 3, 0, 4], [5, 7, 4, 0]]
LINE = [[10 * abs(a - b) for b in range(4)] for a in range(4)]

CASES = {
    "example 1 by the method": (
        {"matrix": EXAMPLE_1, "options": {"method": "local_sequence"}},
        21,
        "0143520",
    ),
    "example 1": ({"matrix": EXAMPLE_1}, 19, None),
    "decimals": (
        {"matrix": [[0, 0.9, 0.1, 0.2], [0.9, 0, 0.3, 0.4], [0.1, 0.3, 0, 0.8], [0.2, 0.4, 0.8, 0]]},
        1,
        None,
    ),
    "missing arcs": (
        {"matrix": [[0, 5, None, 9], [None, 0, 5, 1], [1, None, 0, 5], [5, None, None, 0]]},
        20,
        "01230",
    ),
    "large costs": ({"matrix": [[0, BIG + 1, BIG], [BIG, 0, BIG + 1], [BIG + 1, BIG, 0]]}, 3 * BIG, "0210"),
    "one stop": ({"matrix": [[0]]}, 0, "00"),
    "there and back": (TWO_STOPS, 11, "010"),
    "there only": (TWO_STOPS | {"end": "any"}, 4, "01"),
    "stops at one place": ({"stops": [{"x": x, "y": 0} for x in (0, 10, 20, 10, 0)]}, 40, None),
    "a free end": ({"matrix": FORK, "end": "any"}, 9, "0123"),
    "both ends free": ({"matrix": FORK, "start": "any", "end": "any"}, 7, None),
    "a fixed end": ({"matrix": LINE, "end": "1"}, 50, None),
    "one way": ({"matrix": [[0, 1, 6, 50], [50, 0, 1, 6], [6, 50, 0, 1], [1, 6, 50, 0]]}, 4, "01230"),
}


@pytest.mark.parametrize(("request_", "cost", "stops"), CASES.values(), ids=CASES)
def test_a_small_request_gets_its_known_answer(service, request_, cost, stops):
    job = solved(service.http, request_)
    assert job["plan"]["cost"] == cost
    assert isinstance(job["plan"]["cost"], int)
    assert stops is None or order(job) == list(stops)


def test_example_1_starts_from_the_papers_tour_and_is_proven(service):
    job = solved(service.http, {"matrix": EXAMPLE_1})
    figures = {name: job["plan"][name] for name in ("first_cost", "lower_bound", "gap", "optimal", "method")}
    assert figures == {"first_cost": 21, "lower_bound": 19, "gap": 0, "optimal": True, "method": "exact"}
    assert [job["progress"][at]["cost"] for at in (0, -1)] == [21, 19]
    assert job["name"] is None


def test_a_degree_of_longitude_at_60_north_is_half_of_one_at_the_equator(service):
    stops = [{"lat": 60, "lon": 10, "name": "<b>", "data": {"k": ["\0", 1]}}, {"lat": 60, "lon": 11}]
    plan = solved(service.http, {"stops": stops, "end": "any"})["plan"]
    assert (plan["cost"], plan["cost_unit"]) == (pytest.approx(55_597, abs=2), "m")
    assert plan["routes"][0]["visits"][0] == {"stop": "0", "leg_cost": 0, **stops[0]}


def test_a_stop_that_cannot_be_reached_is_named_and_the_rest_are_routed(service):
    matrix = [[0, 2, 9, None], [9, 0, 3, None], [4, 9, 0, None], [None, None, None, 0]]
    plan = solved(service.http, {"matrix": matrix})["plan"]
    assert plan["cost"] == 9
    assert [(out["stop"], out["reason"]) for out in plan["unassigned"]] == [("3", "unreachable")]


def test_a_job_whose_end_cannot_be_reached_fails_with_the_reason(service):
    job = service.http.post("/v1/jobs?wait=60", json={"matrix": [[0, None], [1, 0]], "end": "1"}).json()
    assert (job["status"], job["plan"]) == ("failed", None)
    assert "'1'" in job["error"]


def test_an_early_arrival_waits(service):
    stops = [{"id": "depot"}, {"id": "a", "window": [3600, 4200], "service_s": 300}]
    plan = solved(service.http, {"matrix": [[0, 600], [600, 0]], "stops": stops})["plan"]
    assert (plan["cost"], plan["routes"][0]["visits"][1]["departure_s"]) == (1200, 3900)


def test_each_dropped_stop_has_its_reason(service):
    places = [0, 100, 200, 600, 300]
    stops = [{}, {"demand": 2}, {"demand": 9}, {"window": [0, 100]}, {"skills": ["fridge"]}]
    matrix = [[abs(a - b) for b in places] for a in places]
    plan = solved(service.http, {"matrix": matrix, "stops": stops, "vehicles": [{"capacity": 5}]})["plan"]
    assert plan["cost"] == 200
    assert {out["stop"]: out["reason"] for out in plan["unassigned"]} == {
        "2": "capacity",
        "3": "window",
        "4": "skills",
    }


def test_ftv38_is_proven_at_its_published_optimum(service):
    numbers = (shared("tsplib") / "ftv38.atsp").read_text().split("EDGE_WEIGHT_SECTION")[1].split()
    matrix = [[int(cost) for cost in numbers[39 * row : 39 * (row + 1)]] for row in range(39)]
    plan = solved(service.http, {"matrix": matrix})["plan"]
    assert (plan["cost"], plan["optimal"]) == (1530, True)
