import pytest

from tests.support.jobs import changed, order, solved
from tests.support.osrm import PARIS, monaco_points, road_request
from tests.support.relay import reply
from tourline import Client


def test_a_road_job_is_planned_changed_and_failed_by_its_road_server(start_service, relay):
    service = start_service(osrm_url=relay.url.replace("//", "//maps:hunter2@"))
    points = monaco_points(121)
    request = road_request([*points[:120], PARIS], options={"time_limit_s": 0.3})
    with Client(service.url) as client:
        job = client.submit(request, wait_s=60)
        (route,) = job.plan.routes
        assert (job.status, len(route.visits), [out.stop for out in job.plan.unassigned]) == (
            "solved",
            121,
            ["120"],
        )
        assert abs(route.duration_s - job.plan.cost) < 0.01 and route.distance_m > 0
        assert len(route.geometry) > 10 * len(route.visits)

        relay.calls.clear()
        driven = [visit.stop for visit in route.visits[1:4]]
        added = {"id": "rush", "lat": points[120, 0], "lon": points[120, 1]}
        job = client.change(job, visited=driven, add=[added], remove=[route.visits[50].stop], wait_s=60)
        stops = [visit.stop for visit in job.plan.routes[0].visits]
        assert (job.status, stops[1:4], len(stops)) == ("solved", driven, 121) and "rush" in stops
        assert job.plan.routes[0].geometry
        row, column = sorted(call.path for call in relay.calls if call.path.startswith("/table"))
        assert {"&sources=0&" in row, "&sources=0&" in column} == {True, False}

        vans = [{"id": name, "capacity": 4} for name in "abc"]
        request_of_vans = road_request(points[:13], vehicles=vans, options={"time_limit_s": 0.3})
        for stop in request_of_vans["stops"][1:]:
            stop["demand"] = 1
        before = client.submit(request_of_vans, wait_s=60)
        relay.calls.clear()
        after = client.change(before, remove=[before.plan.routes[0].visits[1].stop], wait_s=60)
        pairs = list(zip(before.plan.routes, after.plan.routes, strict=True))
        same = [[v.stop for v in old.visits] == [v.stop for v in new.visits] for old, new in pairs]
        assert [old.geometry == new.geometry for old, new in pairs] == same and any(same)
        assert all(new.geometry for _, new in pairs) and len(relay.calls) == same.count(False)

        relay.default = reply(503, headers={"Retry-After": "3600"})
        job = client.submit(request, wait_s=60)
        assert (job.status, job.plan) == ("failed", None)
        assert "road server" in job.error and "hunter2" not in job.error + service.log("deep")


def test_a_road_job_goes_back_and_asks_only_for_roads_that_it_no_longer_has(start_service, relay):
    http, points = start_service(osrm_url=relay.url).http, monaco_points(9)
    first = solved(http, road_request(points[:8], options={"time_limit_s": 0.3}))
    added = [{"id": "rush", "lat": points[8, 0], "lon": points[8, 1]}]
    for change, asks in (({"add": added}, False), ({"add": added, "remove": ["3"]}, True)):
        changed(http, first, **change)
        relay.calls.clear()
        assert changed(http, first, revert_to=1)["plan"]["routes"] == first["plan"]["routes"]
        assert not relay.calls
        plan = changed(http, first, reports=[{"stop": order(first)[1]}])["plan"]
        assert plan["cost"] == pytest.approx(first["plan"]["cost"])
        assert any(call.path.startswith("/table") for call in relay.calls) == asks
