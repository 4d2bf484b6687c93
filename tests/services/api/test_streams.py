from itertools import pairwise

from tests.support.jobs import TWO_STOPS, changed, events, long_search, solved


def test_each_streamed_plan_is_better_than_the_last_and_polling_agrees(service):
    path = service.http.post("/v1/jobs", json=long_search()).headers["Location"]
    with service.http.stream("GET", f"{path}/events") as response:
        seen = []
        for event in events(response):
            seen.append(event)
            if sum(job["plan"] is not None for _, _, job in seen) == 4:
                service.http.post(f"{path}/cancel")
    assert [name for name, _, _ in seen] == ["update"] * (len(seen) - 1) + ["done"]
    assert [int(event_id) for _, event_id, _ in seen] == sorted({job["version"] for _, _, job in seen})
    *costs, final = [job["plan"]["cost"] for _, _, job in seen if job["plan"]]
    assert len(costs) >= 4
    assert all(later < earlier for earlier, later in pairwise(costs))
    assert final <= costs[-1]
    assert all(b["cost"] <= a["cost"] for a, b in pairwise(seen[-1][2]["progress"]))
    assert service.http.get(path).json() == seen[-1][2]


def test_a_reader_that_comes_late_or_reconnects_gets_the_end_once(service):
    job = solved(service.http, TWO_STOPS)
    path = f"/v1/jobs/{job['id']}/events"
    for headers in ({}, {"Last-Event-ID": "1"}, {"Last-Event-ID": "junk"}):
        assert list(events(service.http.get(path, headers=headers))) == [("done", str(job["version"]), job)]
    assert service.http.get(path, headers={"Last-Event-ID": str(job["version"])}).status_code == 204


def test_follow_stays_open_across_revisions_until_the_job_is_deleted(service):
    job = solved(service.http, TWO_STOPS)
    with service.http.stream("GET", f"/v1/jobs/{job['id']}/events?follow=true") as response:
        endings = (event for event in events(response) if event[0] != "update")
        assert next(endings)[2]["revision"] == 1
        changed(service.http, job, visited=["1"])
        assert next(endings)[2]["plan"]["revision"] == 2
        service.http.delete(f"/v1/jobs/{job['id']}")
        assert list(endings) == [("deleted", None, {"id": job["id"]})]


def test_the_stream_of_all_jobs_carries_summaries_and_resumes(service):
    def until_solved(stream, job):
        return next(e for e in stream if e[2]["id"] == job["id"] and e[2].get("status") == "solved")

    with service.http.stream("GET", "/v1/events") as response:
        name, last_id, summary = until_solved(events(response), solved(service.http, TWO_STOPS))
    assert (name, summary["plan"]["cost"], "routes" in summary["plan"]) == ("job", 11, False)
    missed = solved(service.http, TWO_STOPS)
    with service.http.stream("GET", "/v1/events", headers={"Last-Event-ID": last_id}) as response:
        stream = events(response)
        until_solved(stream, missed)
        service.http.delete(f"/v1/jobs/{missed['id']}")
        assert next(data for name, _, data in stream if name == "deleted") == {"id": missed["id"]}


def test_a_quiet_stream_sends_heartbeats(service):
    job = solved(service.http, TWO_STOPS)
    with service.http.stream("GET", f"/v1/jobs/{job['id']}/events?follow=true", timeout=30) as response:
        assert next(line for line in response.iter_lines() if line.startswith(":")) == ": heartbeat"
