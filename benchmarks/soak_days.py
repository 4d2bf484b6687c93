"""The soak test's days: a dispatcher sends every kind of change, and keeps its own record of what it sent."""

import copy
import random
from collections import Counter
from dataclasses import dataclass, field

STOPS, VANS = 40, 4
KINDS = {
    "report": 10,
    "fail": 2,
    "retry": 2,
    "update": 2,
    "add": 2,
    "dispatch": 1,
    "add_vehicle": 1,
    "retire": 1,
    "revert": 1,
}


@dataclass
class Record:
    """What one revision should hold."""

    names: dict  # by stop id
    vans: list
    retired: list = field(default_factory=list)
    visits: list = field(default_factory=list)  # vehicle, stop, outcome and note
    closed: set = field(default_factory=set)  # stops that have been reported, and are not to be tried again
    failed: list = field(default_factory=list)


class Day:
    """`call(method, path, **options)` tries again through outages."""

    def __init__(self, call, number):
        self._call, self._number, self._chance = call, number, random.Random(number)
        stops = [self._place() | {"id": f"s{at}", "demand": 1, "service_s": 60} for at in range(STOPS)]
        request = {
            "stops": [{"id": "depot", "x": 5_000, "y": 5_000}, *stops],
            "vehicles": [{"id": f"van{at}", "capacity": 14} for at in range(VANS)],
            "travel": {"speed_kmh": 30},
            "options": {"time_limit_s": 0.3},
        }
        answer = call("POST", "/v1/jobs", json=request, headers={"Idempotency-Key": f"day {number}"})
        self.id = answer.raise_for_status().json()["id"]
        self._path = f"/v1/jobs/{self.id}"
        self._records = [Record({stop["id"]: None for stop in stops}, [f"van{at}" for at in range(VANS)])]
        self._sent, self.kinds, self._refused = [], Counter(), 0

    def step(self):
        """Send one change, often before the last has been planned, and sometimes twice under its key."""
        plan = self._job(wait_s=self._chance.choice([0, 5]))["plan"]
        while plan is None:
            plan = self._job(wait_s=5)["plan"]
        change, key = None, f"day {self._number} change {len(self._sent) + self._refused}"
        while change is None:
            record = copy.deepcopy(self._records[-1])
            (kind,) = self._chance.choices(list(KINDS), list(KINDS.values()))
            change = self._change(kind, record, plan, key)
        for _ in range(self._chance.choice([1, 1, 2])):
            answer = self._call(
                "POST", f"{self._path}/changes", json=change, headers={"Idempotency-Key": key}
            )
        if not answer.is_success:
            print(f"Refused: {change}: {answer.text}")
            self._refused += 1
            return
        self.kinds[kind] += 1
        self._sent.append(change)
        self._records.append(self._records[change["revert_to"] - 1] if kind == "revert" else record)

    def faults(self):
        """Compare the job's log, request and plan with the record."""
        job, record = self._job(wait_s=55), self._records[-1]
        log = self._call("GET", f"{self._path}/changes", params={"after": 1, "limit": 10_000}).json()[
            "changes"
        ]
        logged = [entry["change"] for entry in log]
        sound = (
            job["status"] == "solved" and all(map(_holds, logged, self._sent)) and self._agrees(job, record)
        )
        return Counter(
            {
                "Changes lost": max(0, len(self._sent) - min(len(logged), job["revision"] - 1)),
                "Changes applied twice": max(0, max(len(logged), job["revision"] - 1) - len(self._sent)),
                "Changes refused": self._refused,
                "Days that differ from their changes": int(not sound),
            }
        )

    def _agrees(self, job, record):
        request, routes = self._call("GET", f"{self._path}/request").json(), job["plan"]["routes"]
        names = {stop["id"]: stop.get("name") for stop in request["stops"] if _is_order(stop["id"])}
        calls = [(r["vehicle"], v) for r in routes for v in r["visits"] if _is_order(v["stop"])]
        made = [(van, v["stop"], v.get("outcome"), v.get("note")) for van, v in calls if v.get("visited")]
        ahead = [visit["stop"] for _, visit in calls if not visit.get("visited")]
        ahead += [
            out["stop"] for out in job["plan"]["unassigned"] if out["stop"] in names.keys() - record.closed
        ]
        return (
            names == record.names
            and [van["id"] for van in request["vehicles"]] == record.vans
            and sorted(made) == sorted(record.visits)
            and sorted(ahead) == sorted(names.keys() - record.closed)
            and not any(van in record.retired and not visit.get("visited") for van, visit in calls)
        )

    def _change(self, kind, record, plan, mark):
        """Return a change and note it in `record`, or None if this kind makes no sense now."""
        chance, driving = self._chance, [van for van in record.vans if van not in record.retired]
        waiting = sorted(record.names.keys() - record.closed)
        if kind in ("report", "fail"):
            return self._report(record, plan, "done" if kind == "report" else "failed", mark)
        if kind == "retry" and record.failed:
            record.closed.remove(stop := record.failed.pop())
            return {"update": [{"id": stop, "retry": True}]}
        if kind == "update" and waiting:
            record.names[stop := chance.choice(waiting)] = mark
            return {"update": [{"id": stop, "name": mark, "service_s": chance.randrange(30, 300)}]}
        if kind == "add":
            record.names[mark] = None
            return {"add": [self._place() | {"id": mark, "collect": 1}]}
        if kind == "dispatch":
            return {"dispatch": [chance.choice(driving)]}
        if kind == "add_vehicle":
            record.vans.append(mark)
            return {"add_vehicles": [{"id": mark, "capacity": 14}]}
        if kind == "retire" and len(driving) > 2:
            record.retired.append(van := chance.choice(driving))
            return {"retire": [van]}
        if kind == "revert" and len(self._records) > 1:
            return {"revert_to": chance.randint(max(1, len(self._records) - 4), len(self._records) - 1)}
        return None

    def _report(self, record, plan, outcome, note):
        route = self._chance.choice(plan["routes"])
        van, waiting = route["vehicle"], record.names.keys() - record.closed
        stop = next(
            (v["stop"] for v in route["visits"] if v["stop"] in waiting and not v.get("visited")), None
        )
        if stop is None or van not in record.vans or van in record.retired:
            return None
        record.visits.append((van, stop, outcome, note))
        record.closed.add(stop)
        record.failed += [stop] * (outcome == "failed")
        return {"reports": [{"vehicle": van, "stop": stop, "outcome": outcome, "note": note}]}

    def _job(self, wait_s):
        return self._call("GET", self._path, params={"wait": wait_s}).raise_for_status().json()

    def _place(self):
        return {"x": self._chance.randrange(10_000), "y": self._chance.randrange(10_000)}


def _is_order(stop):
    """A retired van leaves a stop such as `s3@van1`, where its goods are fetched."""
    return stop != "depot" and "@" not in stop


def _holds(logged, sent):
    """Whether a logged change has all that was sent. The log may add or omit fields at their defaults."""
    if isinstance(sent, dict):
        return all(_holds((logged or {}).get(name, "done"), value) for name, value in sent.items())
    if isinstance(sent, list):
        return isinstance(logged, list) and len(logged) == len(sent) and all(map(_holds, logged, sent))
    return logged == sent
