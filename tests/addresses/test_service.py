import threading

import pytest

from tests.support.geocoder import house
from tests.support.jobs import changed, events, order, solved
from tests.support.monaco import ANNONCIADE, DEPOT, HOUSES, ITALIE, NO_SUCH_HOUSE, NOWHERE, TURBIE, sheet
from tests.support.service import run_service
from tests.support.waiting import eventually
from tourline import Client

RATE = 20
PIN = {"lat": 43.7345, "lon": 7.4195}


@pytest.fixture(scope="module")
def looking_up(_geocoder):
    """A service with a geocoder, and two workers that may call it."""
    workers = {"quick": "quick", "deep": "deep", "other": "deep"}
    settings = _geocoder.settings | {"geocoder_rate": RATE, "geocoder_patience_s": 4}
    with run_service(workers, concurrency=1, **settings) as service:
        yield service


@pytest.fixture
def http(looking_up, geocoder):
    looking_up.http.delete("/v1/addresses?all=true").raise_for_status()
    return looking_up.http


def visits(job):
    return {visit["stop"]: visit for route in job["plan"]["routes"] for visit in route["visits"]}


def left_out(job):
    return {out["stop"]: out["reason"] for out in job["plan"]["unassigned"]}


def ended(http, job):
    return http.get(f"/v1/jobs/{job['id']}?wait=50").json()


def long_street(geocoder, numbers):
    geocoder.override = lambda address: house(n := int(address.split()[0]), 43.7 + n / 1e4, 7.4)
    return sheet(*(f"{number} Long Street" for number in numbers), options={"time_limit_s": 0.05})


def test_a_sheet_sent_again_makes_no_call_and_gets_the_same_plan(http, geocoder):
    addresses = [*HOUSES, NO_SUCH_HOUSE, NOWHERE]
    first = solved(http, sheet(*addresses))
    assert sorted(geocoder.asked) == sorted(addresses)
    assert (first["lookup"]["done"], first["lookup"]["total"]) == (7, 7)
    geocoder.reset()
    again = solved(http, sheet(*(address.upper().replace(",", " ") for address in addresses)))
    assert (geocoder.asked, again["lookup"]) == ([], None)
    for job in (first, again):
        assert (job["plan"]["cost"], left_out(job)) == (first["plan"]["cost"], {"6": "address_not_found"})
        assert (visits(job)["5"]["doubt"], job["progress"][-1]["unassigned_count"]) == ("street", 1)


def test_an_uploaded_sheet_is_planned_and_exported(http):
    rows = [
        f"{name};{address.replace(', ', ';')}"
        for name, address in zip("abc", (DEPOT, TURBIE, NOWHERE), strict=True)
    ]
    job = http.post("/v1/jobs?wait=50", content="\n".join(["Customer;Street;Town", *rows])).json()
    assert [visit["address"] for visit in visits(job).values()] == [DEPOT, TURBIE]
    for extension in ("csv", "geojson"):
        assert "address_not_found" in http.get(f"/v1/jobs/{job['id']}/plan.{extension}").text


def test_a_repeated_submission_is_the_same_job_though_its_addresses_are_now_known(http):
    once = {"Idempotency-Key": "sheet of Monday"}
    assert len({solved(http, sheet(DEPOT, TURBIE), headers=once)["id"] for _ in range(2)}) == 1


def test_the_rate_holds_across_workers_and_each_job_shows_its_progress(http, geocoder):
    sheets = [long_street(geocoder, range(first, first + 40)) for first in (1, 41)]
    jobs = [http.post("/v1/jobs", json=request).json() for request in sheets]
    with http.stream("GET", f"/v1/jobs/{jobs[0]['id']}/events") as stream:
        progress = [job["lookup"] for _, _, job in events(stream) if job["lookup"]]
    assert [len(visits(ended(http, job))) for job in jobs] == [40, 40]
    done = [lookup["done"] for lookup in progress]
    assert done == sorted(done) and len(set(done)) > 3 and {lookup["total"] for lookup in progress} == {40}
    assert len(geocoder.asked) == 80 and len({call.client_address for call in geocoder.calls[:20]}) == 2
    assert geocoder.times[-1] - geocoder.times[0] > 0.9 * 79 / RATE


def test_long_sheets_let_other_jobs_through_and_stop_when_cancelled(http, geocoder):
    sheets = [long_street(geocoder, range(first, first + 900)) for first in (10, 1000)]
    jobs = [http.post("/v1/jobs", json=request).json() for request in sheets]
    solved(http, long_street(geocoder, [1, 2]))
    for job in jobs:
        lookup = http.post(f"/v1/jobs/{job['id']}/cancel").json()["lookup"]
        assert lookup["done"] < lookup["total"] == 900
    solved(http, long_street(geocoder, [3, 4]))
    geocoder.asked.clear()
    solved(http, long_street(geocoder, [5, 6]))
    assert geocoder.asked == ["5 Long Street", "6 Long Street"]


def test_an_outage_is_shown_and_outwaited(http, geocoder):
    geocoder.override = lambda _: (502, b"")
    job = http.post("/v1/jobs", json=sheet(DEPOT, TURBIE)).json()
    eventually(lambda: "HTTP 502" in http.get(f"/v1/jobs/{job['id']}").text)
    geocoder.reset()
    job = ended(http, job)
    assert (job["status"], left_out(job), job["lookup"]["trouble"]) == ("solved", {}, None)


def test_a_long_outage_fails_the_job_and_loses_nothing(http, geocoder, looking_up):
    geocoder.override = lambda address: None if address == DEPOT else (503, b"")
    job = ended(http, http.post("/v1/jobs", json=sheet(DEPOT, TURBIE)).json())
    assert job["status"] == "failed" and "is unavailable (HTTP 503)" in job["error"]
    geocoder.reset()
    assert (left_out(changed(http, job)), geocoder.asked) == ({}, [TURBIE])
    assert "Turbie" not in looking_up.log("deep") + looking_up.log("other") + looking_up.log("api")


def test_a_stop_added_on_the_road_is_looked_up(http, geocoder):
    job = solved(http, sheet(DEPOT, TURBIE, ITALIE))
    added = [{"id": "new", "address": ANNONCIADE}, {"id": "lost", "address": NOWHERE}]
    job = changed(http, job, visited=["1"], add=added, next=["new", "lost"])
    assert (order(job), left_out(job)) == (["0", "1", "new", "2", "0"], {"lost": "address_not_found"})
    assert geocoder.asked[3:] == [ANNONCIADE, NOWHERE]
    job = changed(http, job, remove=["lost"])
    job = changed(http, job, add=[{"id": "lost", "address": TURBIE}])
    assert (left_out(job), visits(job)["lost"]["lat"]) == ({}, visits(job)["1"]["lat"])


def test_an_outage_does_not_stop_a_day_under_way(http, geocoder):
    job = solved(http, sheet(DEPOT, TURBIE))
    geocoder.override = lambda _: (503, b"")
    job = changed(http, job, add=[{"id": "new", "address": ITALIE}])
    assert left_out(job) == {"new": "geocoder_failed"}
    geocoder.reset()
    assert order(changed(http, job, visited=["1"])) == ["0", "1", "new", "0"]


def test_a_correction_moves_the_stop_and_is_remembered(http, geocoder):
    request = sheet(DEPOT, NO_SUCH_HOUSE, NO_SUCH_HOUSE, NOWHERE)
    job = changed(http, solved(http, request), correct=[{"stop": 1, **PIN}, {"stop": "3", **PIN}])
    geocoder.reset()
    for each in (job, solved(http, request)):
        assert (each["plan"]["warnings"], left_out(each), geocoder.asked) == ([], {}, [])
        for stop in "123":
            assert visits(each)[stop].items() >= PIN.items() and "doubt" not in visits(each)[stop]
    before = http.get(f"/v1/jobs/{job['id']}?revision=1").json()
    assert visits(before)["1"]["doubt"] == "street"


def test_a_correction_rescues_a_job_whose_depot_was_not_found(http):
    job = ended(http, http.post("/v1/jobs", json=sheet(NOWHERE, TURBIE)).json())
    assert job["status"] == "failed" and NOWHERE in job["error"]
    assert order(changed(http, job, correct=[{"stop": "0", **PIN}])) == ["0", "1", "0"]


def test_a_correction_made_during_a_look_up_is_not_overwritten(http, geocoder):
    corrected = threading.Event()
    geocoder.override = lambda _: corrected.wait(10) and None
    job = http.post("/v1/jobs", json=sheet(DEPOT)).json()
    eventually(lambda: geocoder.asked)
    http.put("/v1/addresses", json={"address": DEPOT, **PIN}).raise_for_status()
    corrected.set()
    ended(http, job)
    assert visits(solved(http, sheet(DEPOT)))["0"].items() >= PIN.items()


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"visited": ["2"]}, "/visited/0"),
        ({"next": ["1", "2"]}, "/next/1"),
        ({"correct": [{"stop": "9", **PIN}]}, "/correct/0/stop"),
        ({"correct": [{"stop": "2", "lat": 91, "lon": 0}]}, "/correct/0/lat"),
        ({"correct": [{"stop": "2", **PIN}], "remove": ["9"]}, "/remove/0"),
    ],
)
def test_a_refused_change_leaves_the_job_and_the_known_addresses_alone(http, change, pointer):
    request = sheet(DEPOT, TURBIE, NOWHERE)
    response = http.post(f"/v1/jobs/{solved(http, request)['id']}/changes", json=change)
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, pointer)
    assert left_out(solved(http, request)) == {"2": "address_not_found"}


def test_the_client_sets_corrects_and_forgets_an_address(http, looking_up, geocoder):
    with Client(looking_up.url) as client:
        client.set_address(DEPOT, **PIN)
        job = client.submit(sheet(DEPOT), wait_s=50)
        assert (job.plan.routes[0].visits[0].lat, geocoder.asked) == (PIN["lat"], [])
        job = client.change(job, correct=[{"stop": "0", "lat": 43.75, "lon": 7.43}], wait_s=50)
        assert job.plan.routes[0].visits[0].lat == 43.75
        client.forget_address(DEPOT.lower())
        assert (client.submit(sheet(DEPOT), wait_s=50).lookup.done, geocoder.asked) == (1, [DEPOT])


@pytest.mark.parametrize("query", ["", "?all=false", "?address=", "?address=a&all=true"])
def test_forgetting_needs_one_address_or_the_word_all(http, query):
    assert http.delete(f"/v1/addresses{query}").status_code == 422


def test_with_no_geocoder_the_refusal_says_how_to_name_one(service):
    refusal = service.http.post("/v1/jobs", json=sheet("1 Unknown Road"))
    job = solved(service.http, {"stops": [PIN]})
    change = service.http.post(
        f"/v1/jobs/{job['id']}/changes", json={"add": [PIN, {"address": "1 Unknown Road"}]}
    )
    for response, pointer in ((refusal, "/stops/0/address"), (change, "/add/1/address")):
        [error] = response.json()["errors"]
        assert (response.status_code, error["pointer"]) == (422, pointer)
        assert "TOURLINE_GEOCODER=nominatim" in error["detail"]


def test_a_killed_worker_repeats_at_most_the_call_that_it_was_making(start_service, geocoder):
    service = start_service(concurrency=1, lease_s=2, geocoder_rate=RATE, **geocoder.settings)
    job = service.http.post("/v1/jobs", json=long_street(geocoder, range(1, 41))).json()
    eventually(lambda: len(geocoder.asked) > 10)
    service.kill("deep")
    service.start("deep")
    assert len(visits(ended(service.http, job))) == 40 and len(geocoder.asked) <= 41
