"""Going back to a revision, and the log of changes."""

import pytest

from tests.support.jobs import EXAMPLE_1, changed, order, solved, two_vans


def log(http, job, **query):
    return http.get(f"/v1/jobs/{job['id']}/changes", params=query).raise_for_status().json()


def test_the_log_says_what_was_sent_and_what_moved(service):
    http = service.http
    job = solved(http, two_vans())
    sent = [
        {"update": [{"id": "w3", "vehicle": "e"}]},
        {"revert_to": 1},
        {"reports": [{"vehicle": "e", "stop": "w0", "note": "=1+1 \0"}]},
    ]
    for change in sent:
        changed(http, job, **change)
    entries = log(http, job)["changes"]
    assert [(each["revision"], each["change"]) for each in entries] == list(enumerate([None, *sent], 1))
    assert entries[0]["at"] == job["created_at"] < entries[1]["at"] <= entries[2]["at"] <= entries[3]["at"]
    assert {"stop": "w3", "from": "w", "to": "e"} in entries[1]["moved"]
    assert {"stop": "w3", "from": "e", "to": "w"} in entries[2]["moved"]
    assert [bool(each["warnings"]) for each in entries] == [False, False, False, True]
    assert log(http, job, after=1, limit=2) == {"changes": entries[1:3], "next": 3}
    assert log(http, job, after=3) == log(http, job, last=1) == {"changes": entries[3:], "next": None}
    assert log(http, job, after=2**31 - 1) == {"changes": [], "next": None}
    assert log(http, job, after=0, last=9)["changes"] == entries


def test_going_back_restores_the_request_the_history_and_the_plan(service):
    http = service.http
    job = solved(http, two_vans())
    path = f"/v1/jobs/{job['id']}"
    second = changed(http, job, reports=[{"vehicle": "w", "stop": order(job)[1], "at_s": 100}])
    request, export = http.get(f"{path}/request").json(), http.get(f"{path}/plan.csv").text
    changed(http, job, now_s=83_100, remove=["e1"], add_vehicles=[{"id": "extra", "start": "east"}])
    back = http.post(f"{path}/changes", json={"revert_to": 2}).json()
    assert (back["status"], back["revision"], back["plan"]["revision"]) == ("solved", 4, 4)
    assert back["plan"]["routes"] == second["plan"]["routes"]
    assert http.get(f"{path}/request").json() == request
    assert http.get(f"{path}/plan.csv").text == http.get(f"{path}/plan.csv?revision=2").text == export
    on_top = changed(http, job, revert_to=1, remove=["w0"])
    visits = [visit for route in on_top["plan"]["routes"] for visit in route["visits"]]
    assert {visit["stop"] for visit in visits} == {stop["id"] for stop in request["stops"]} - {"w0"}
    assert not any(visit.get("visited") for visit in visits)


def test_a_matrix_job_goes_back_and_is_planned_on_its_old_costs(service):
    http = service.http
    job = solved(http, {"matrix": EXAMPLE_1})
    changed(http, job, remove=["2", "4"])
    costs = dict.fromkeys("0135", 1)
    changed(http, job, add=[{"id": "2", "inbound": costs, "outbound": costs}])
    assert changed(http, job, revert_to=1)["plan"]["routes"] == job["plan"]["routes"]
    assert changed(http, job)["plan"]["cost"] == 19


@pytest.mark.parametrize("change", [{"revert_to": 3}, {"revert_to": 0}, {"revert_to": 1, "remove": ["new"]}])
def test_going_back_in_a_way_that_makes_no_sense_alters_nothing(service, change):
    http = service.http
    job = changed(http, solved(http, two_vans()), add=[{"id": "new", "x": 0, "y": 0}])
    refusal = http.post(f"/v1/jobs/{job['id']}/changes", json=change)
    assert (refusal.status_code, refusal.json()["errors"][0]["pointer"]) == (
        422,
        "/remove/0" if "remove" in change else "/revert_to",
    )
    assert http.get(f"/v1/jobs/{job['id']}").json() == job
