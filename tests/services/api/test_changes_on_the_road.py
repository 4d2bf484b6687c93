from concurrent.futures import ThreadPoolExecutor

from tests.support.jobs import changed, long_search, order, scattered, solved
from tests.support.waiting import eventually

LINE = {"stops": [{"id": name, "x": 10 * at, "y": 0} for at, name in enumerate("sabcd")]}


def test_history_stays_and_the_rest_is_planned_from_the_last_stop(service):
    first = solved(service.http, LINE | {"end": "any"})
    second = changed(service.http, first, visited=["c"], add=[{"id": "e", "x": 45, "y": 0}], remove=["b"])
    assert (order(second), second["plan"]["cost"]) == (list("scdea"), 80)
    assert (second["revision"], second["plan"]["revision"], second["stop_count"]) == (2, 2, 5)
    third = changed(service.http, first, next=["a"], if_revision=2)
    assert (order(third), third["plan"]["cost"], third["plan"]["optimal"]) == (list("scade"), 85, True)
    path = f"/v1/jobs/{first['id']}"
    assert [service.http.get(path, params={"revision": n}).json() for n in (1, 2, 3)] == [
        first,
        second,
        third,
    ]
    assert service.http.get(path, params={"revision": 4}).status_code == 404
    assert ",b," in service.http.get(f"{path}/plan.csv?revision=1").text
    assert "no revision 4" in service.http.get(f"{path}/plan.csv?revision=4").json()["detail"]


def test_a_route_can_end_without_a_stop_that_cannot_be_reached(service):
    job = solved(service.http, {"matrix": [[0, 4, None], [7, 0, None], [1, 1, 0]]})
    job = changed(service.http, job, visited=["1", "0"], remove=None)
    assert (order(job), job["plan"]["cost"]) == (list("010"), 11)
    assert [out["stop"] for out in job["plan"]["unassigned"]] == ["2"]


def test_where_costs_tie_the_driver_keeps_the_order(service):
    job = solved(service.http, {"matrix": [[1] * 9] * 9})
    job = changed(service.http, job, next=list("53718264"))
    assert order(changed(service.http, job, visited=["5"], next=[])) == list("0537182640")


def test_a_refused_change_alters_nothing(service):
    job = changed(service.http, solved(service.http, LINE), visited=["a"])
    path = f"/v1/jobs/{job['id']}"
    senseless = service.http.post(f"{path}/changes", json={"visited": ["b"], "remove": ["a"]})
    assert (senseless.status_code, senseless.json()["errors"][0]["pointer"]) == (422, "/remove/0")
    assert service.http.post(f"{path}/changes", json={"visited": ["b"], "if_revision": 1}).status_code == 409
    assert service.http.get(path).json() == job


def test_a_repeated_change_applies_once(service):
    job = solved(service.http, LINE)
    path, key = f"/v1/jobs/{job['id']}/changes", {"Idempotency-Key": job["id"]}
    assert [solved(service.http, {"visited": ["a"]}, path, headers=key)["revision"] for _ in range(2)] == [
        2,
        2,
    ]
    assert service.http.post(path, json={"visited": ["b"]}, headers=key).status_code == 422


def test_changes_sent_at_once_all_apply(service):
    job = solved(service.http, scattered(30))

    def add(n):
        change = {"add": [{"id": f"new{n}", "x": n, "y": n}], "remove": [n + 1]}
        return service.http.post(f"/v1/jobs/{job['id']}/changes", json=change).json()["revision"]

    with ThreadPoolExecutor(12) as pool:
        assert sorted(pool.map(add, range(12))) == list(range(2, 14))
    final = service.http.get(f"/v1/jobs/{job['id']}?wait=60").json()
    assert set(order(final)) == {"0", *map(str, range(13, 30)), *(f"new{n}" for n in range(12))}


def test_a_change_during_a_search_supersedes_it(service):
    path = service.http.post("/v1/jobs", json=long_search()).headers["Location"]
    eventually(lambda: service.http.get(path).json()["plan"])
    job = solved(service.http, {"remove": list(range(5, 8000))}, f"{path}/changes")
    assert sorted(order(job)) == list("001234")
    earlier = service.http.get(path, params={"revision": 1}).json()
    assert (earlier["status"], len(order(earlier))) == ("cancelled", 8001)


def test_in_a_fleet_a_late_vehicle_keeps_its_goods_and_the_job_does_not_fail(service):
    places = [0, 100, 200, -100]
    request = {
        "matrix": [[abs(a - b) for b in places] for a in places],
        "stops": [{"id": name, "demand": int(name != "s"), "window": [0, 1000]} for name in "sabc"],
        "vehicles": [{"id": "big", "capacity": 2}, {"id": "small", "capacity": 1}],
    }
    job = changed(service.http, solved(service.http, request), vehicle="big", visited=["a"], now_s=950)
    [route] = job["plan"]["routes"]
    assert [(visit["stop"], visit.get("late_s")) for visit in route["visits"]] == [
        ("s", None),
        ("a", None),
        ("b", 50),
        ("s", 250),
    ]
    assert [(out["stop"], out["reason"]) for out in job["plan"]["unassigned"]] == [("c", "window")]


def test_drivers_can_report_from_the_plan_in_hand_after_a_stop_was_added(service):
    stops = [stop | {"demand": 1} for stop in scattered(41)["stops"]]
    first = solved(service.http, {"stops": stops, "vehicles": [{"capacity": 11}] * 4})
    second = changed(service.http, first, add=[{"id": "new", "x": 1, "y": 1, "demand": 1}])
    was, now = (
        {
            visit["stop"]: route["vehicle"]
            for route in job["plan"]["routes"]
            for visit in route["visits"][1:-1]
        }
        for job in (first, second)
    )
    moved = [
        {"stop": stop, "from": was[stop], "to": now[stop]}
        for stop in now
        if now[stop] != was.get(stop, now[stop])
    ]
    assert second["plan"]["moved"] == moved and len(moved) <= 5
    for route in second["plan"]["routes"]:
        job = changed(service.http, first, vehicle=route["vehicle"], visited=[route["visits"][1]["stop"]])
        assert (job["plan"]["moved"], job["plan"]["cost"]) == ([], second["plan"]["cost"])
