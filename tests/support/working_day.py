"""A day with a reload, a break and a rest, and its plan as worked out by hand."""

from tourline.model.plan import CostParts, Pause, Plan, Route, Violation, Visit

REQUEST = {
    "starts_at": "2027-03-22T08:00:00+01:00",
    "travel": {"speed_kmh": 30},
    "vehicles": [{"id": "van", "capacity": 5, "reload": {"at": ["yard"]}}],
    "stops": [
        {"id": "depot", "lat": 0.0, "lon": 10.0},
        {"id": "a", "lat": 0.0, "lon": 10.1, "demand": 5, "collect": 2, "setup_s": 60, "data": {"door": "3"}},
        {"id": "yard", "lat": 0.0, "lon": 10.2},
        {"id": "b", "lat": 0.0, "lon": 10.3, "demand": 4, "ready_s": 900, "skip_cost": 80.5, "vehicle": "van"}
        | {"window": [0, 7200], "max_late_s": 600, "late_cost_per_hour": 12},
    ],
}


def plan():
    places = {stop["id"]: {"lat": stop["lat"], "lon": stop["lon"]} for stop in REQUEST["stops"]}
    times = [("depot", 0, 0), ("a", 600, 660), ("yard", 3060, 3060), ("b", 3660, 3660), ("depot", 6360, 6360)]
    visits = [
        Visit(stop, 2.5 * bool(at), arrival_s=arrival_s, wait_s=0, departure_s=departure_s, **places[stop])
        for at, (stop, arrival_s, departure_s) in enumerate(times)
    ]
    visits[1].data, visits[2].reload = {"door": "3"}, True
    pauses = [Pause("=lunch", 900, 1800, "a", 1), Pause("rest", 4000, 900, "b", 3)]
    route = Route("van", 1210, visits, duration_s=3600, total_duration_s=6360, waiting_s=120, breaks=pauses)
    return Plan(
        routes=[route],
        revision=1,
        cost=1210,
        cost_unit="money",
        cost_parts=CostParts(travel=10, fixed=1200),
        violations=[Violation("capacity", "van", "a", 1, "the load is 1 over\x1b[2J")],
        first_cost=1210,
        lower_bound=None,
        gap=None,
        optimal=False,
        method="given",
        elapsed_s=0,
        starts_at=REQUEST["starts_at"],
        unassigned=[],
    )
