from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import psycopg
import pytest

from tests.support.jobs import TWO_STOPS, changed, events, order, solved
from tests.support.vans import day, route_of
from tests.support.waiting import eventually


@pytest.fixture
def job(service):
    return solved(service.http, day())


def east(x, at_s):
    return {"vehicle": "east", "x": x, "y": 0, "at_s": at_s}


def send(service, job, *positions):
    """Return the job after some positions, once any revision that they made has ended."""
    response = service.http.post(f"/v1/jobs/{job['id']}/positions", json=positions)
    assert response.status_code == 200, response.text
    return service.http.get(f"/v1/jobs/{job['id']}?wait=60").json()


def etas(job, vehicle="east"):
    return [visit.get("eta_s") for visit in route_of(job, vehicle)["visits"]]


def test_a_position_shows_at_once_and_makes_no_revision(service, job):
    after = send(service, job, east(200, 50), east(500, 80))
    assert after["positions"] == [east(500, 80) | {"delay_s": 30}]
    assert (etas(after), etas(after, "west")) == ([None, 130, 290, 550], [None] * 3)
    for visit in route_of(after, "east")["visits"]:
        visit.pop("eta_s", None)
    assert (after["revision"], after["plan"]) == (1, job["plan"])
    known = {"If-None-Match": f'"{job["version"]}"'}
    assert service.http.get(f"/v1/jobs/{job['id']}", headers=known).status_code == 200
    assert send(service, job, east(100, 10))["version"] == after["version"]


def test_a_position_is_taken_while_the_job_is_locked_and_its_etag_follows(service, job):
    version = send(service, job, east(100, 10))["version"]
    with ThreadPoolExecutor(20) as callers:
        with psycopg.connect(service.database_url) as change:
            change.execute("SELECT FROM jobs WHERE id = %s FOR NO KEY UPDATE", [job["id"]])
            sending = [callers.submit(send, service, job, east(10 * at_s, at_s)) for at_s in range(20, 40)]
            eventually(lambda: service.http.get(f"/v1/jobs/{job['id']}").json()["positions"][0]["at_s"] == 39)
        assert [each.result() for each in sending][-1]["version"] > version


def test_streams_carry_positions(service, job):
    path = f"/v1/jobs/{job['id']}/events?follow=true"
    with service.http.stream("GET", path) as own, service.http.stream("GET", "/v1/events") as account:
        stream = events(own)
        assert next(stream)[0] == "done"
        after = send(service, job, east(500, 80))
        assert next(stream)[::2] == ("update", after)
        assert any(
            (data["id"], data["version"]) == (job["id"], after["version"]) for *_, data in events(account)
        )


def planned_s(job, stop):
    return next(visit["arrival_s"] for visit in route_of(job, "east")["visits"] if visit["stop"] == stop)


def test_a_delay_that_breaks_a_window_is_planned_for_once_a_minute_and_counted_once(service, job):
    with ThreadPoolExecutor(4) as callers:
        list(callers.map(lambda _: send(service, job, east(500, 250)), range(4)))
    after = send(service, job, east(600, 260))
    assert (after["revision"], after["positions"][0]["delay_s"]) == (2, 0)
    assert planned_s(after, "a") == etas(after)[1] == 300

    assert send(service, job, east(600, 860))["revision"] == 2
    with psycopg.connect(service.database_url) as connection:
        connection.execute("UPDATE delay_replans SET next_at = next_at - interval '60 seconds'")
    after = send(service, job, east(600, 870))
    assert (after["revision"], route_of(after, "east")["visits"][0]["departure_s"]) == (3, 810)


def test_a_late_van_keeps_the_stop_where_it_stands_and_another_takes_what_it_would_miss(service):
    request = day()
    for stop in request["stops"]:
        stop |= {"demand": None, "vehicle": None}
    request["vehicles"][1] |= {"fixed_cost": 10**6, "shift": [600, 9000]}
    job = solved(service.http, request | {"stops": request["stops"][:3]})
    assert order(job) == ["depot", "a", "b", "depot"]
    after = send(service, job, east(1000, 850))
    assert (order(after), order(after, 1)) == (["depot", "a", "depot"], ["depot", "b", "depot"])
    assert after["positions"][0]["delay_s"] == 0


def test_an_absurd_time_neither_plans_again_nor_blocks_the_next_position(service, job):
    assert send(service, job, east(500, 83_100))["revision"] == 1
    assert send(service, job, east(500, 60))["positions"] == [east(500, 60) | {"delay_s": 10}]


def test_a_report_makes_its_own_vehicles_position_stale_and_history_keeps_none(service, job):
    send(service, job, east(500, 80), {"vehicle": "west", "x": -500, "y": 0, "at_s": 70})
    after = changed(service.http, job, vehicle="east", visited=["a"])
    assert ([each["delay_s"] for each in after["positions"]], etas(after)) == ([None, 20], [None] * 4)
    first = service.http.get(f"/v1/jobs/{job['id']}?revision=1").json()
    assert (first.get("positions", []), first["plan"]) == ([], job["plan"])


def test_with_starts_at_a_time_may_be_a_date_or_left_out(service):
    zero = datetime.now(UTC).replace(microsecond=0) - timedelta(hours=1)
    stops = [{"lat": 0, "lon": 0}, {"lat": 0, "lon": 0.1}]
    job = solved(
        service.http, {"stops": stops, "starts_at": zero.isoformat(), "travel": {"speed_kmh": 40.03}}
    )
    at = (zero + timedelta(seconds=600)).isoformat()
    [position] = send(service, job, {"lat": 0, "lon": 0.05, "at_s": at})["positions"]
    assert position == {"vehicle": "0", "lat": 0, "lon": 0.05, "at_s": 600, "delay_s": 100}
    assert 3600 <= send(service, job, {"lat": 0, "lon": 0.05})["positions"][0]["at_s"] < 3900


def test_a_matrix_job_shows_positions_with_no_delay(service):
    job = solved(service.http, TWO_STOPS | {"stops": [{}, {"window": [0, 50]}]})
    after = send(service, job, {"lat": 1, "lon": 2, "at_s": 99})
    assert after["positions"] == [{"vehicle": "0", "lat": 1, "lon": 2, "at_s": 99, "delay_s": None}]


@pytest.mark.parametrize(
    ("fault", "pointer"),
    [
        ({"vehicle": "north"}, "/1/vehicle"),
        ({"vehicle": None}, "/1/vehicle"),
        ({"at_s": None}, "/1/at_s"),
        ({"at_s": 1.8e9}, "/1/at_s"),
        ({"at_s": "11:05"}, "/1/at_s"),
        ({"y": None}, "/1"),
        ({"x": None, "y": None, "lat": 1, "lon": 2}, "/1"),
        ({"lat": 120}, "/1/lat"),
        ({"speed": 3}, "/1/speed"),
    ],
)
def test_one_bad_position_is_pointed_at_and_none_is_stored(service, job, fault, pointer):
    response = service.http.post(f"/v1/jobs/{job['id']}/positions", json=[east(1, 1), east(2, 2) | fault])
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
    assert service.http.get(f"/v1/jobs/{job['id']}").json() == job


def test_positions_go_with_their_job(service, job):
    send(service, job, east(1, 1))
    service.http.delete(f"/v1/jobs/{job['id']}")
    assert service.http.post(f"/v1/jobs/{job['id']}/positions", json=[east(2, 2)]).status_code == 404
    with psycopg.connect(service.database_url) as connection:
        assert not connection.execute(
            "SELECT FROM vehicle_positions WHERE job_id = %s", [job["id"]]
        ).fetchall()
