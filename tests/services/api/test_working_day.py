"""A working day through the real service: stored, planned, driven and read back."""

from tests.support.following import ended, submit
from tests.support.jobs import changed

TIMES = [[0, 600, 900], [600, 0, 700], [900, 700, 0]]
LENGTHS = [[10 * seconds for seconds in row] for row in TIMES]
DAY = {
    "stops": [{"id": "depot"}, {"id": "a", "demand": 2, "window": [0, 600]}, {"id": "b", "demand": 2}],
    "matrices": {"van": {"durations": TIMES, "distances": LENGTHS}},
    "vehicles": [
        {
            "profile": "van",
            "capacity": 2,
            "reload": {"at": ["depot"]},
            "breaks": [{"id": "tea", "duration_s": 300, "window": [700, 800]}],
            "rates": {"per_km": 1, "per_hour": 36},
        }
    ],
    "options": {"max_iterations": 10},
}


def test_a_day_keeps_its_rules_from_the_first_plan_to_the_road(service):
    job = ended(service, submit(service, DAY))
    [route] = job["plan"]["routes"]
    assert [visit["stop"] for visit in route["visits"]] == ["depot", "a", "depot", "b", "depot"]
    assert (job["plan"]["cost"], job["plan"]["cost_unit"], route["total_duration_s"]) == (63, "money", 3300)
    assert service.http.get(f"/v1/jobs/{job['id']}/request").json()["matrices"] == DAY["matrices"]

    job = changed(service.http, job, visited=["a", "depot"], now_s=2000)
    [later] = job["plan"]["routes"]
    assert (later["breaks"], later["visits"][2]["visited"], later["total_duration_s"]) == (
        route["breaks"],
        True,
        3800,
    )


def test_a_refusal_lists_each_fault(service):
    wrong = DAY | {
        "vehicles": [{"reload": {"at": ["nowhere"]}}],
        "traffic": [{"from_s": 5, "speed_factor": 1}] * 2,
    }
    answer = service.http.post("/v1/jobs", json=wrong)
    assert (answer.status_code, {fault["pointer"] for fault in answer.json()["errors"]}) == (
        422,
        {"/traffic/1/from_s", "/vehicles/0/reload/at/0", "/vehicles/0/profile"},
    )
