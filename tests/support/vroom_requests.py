"""Seeded requests in VROOM's form, of any size, with any choice of its features."""

import numpy as np

FEATURES = frozenset(
    {"shipments", "capacity", "pickups", "old_amount", "skills", "priority", "setup", "per_type"}
    | {"windows", "several_windows", "shifts", "epoch", "breaks", "max_load"}
    | {"open_ends", "depots", "shared_places", "profiles", "speed_factor", "distances", "cost_matrix"}
    | {"max_tasks", "max_travel_time", "max_distance", "fixed", "per_hour", "per_km", "per_task_hour"}
    | {"descriptions", "coordinates", "large_ids", "unknown_keys"}
)
EPOCH = 1_798_002_000  # a morning in December 2026
HOUR = 3600
DAY_S = 9 * HOUR


def some_features(seed, share=0.6):
    random = np.random.default_rng([seed, 1])
    return frozenset(feature for feature in sorted(FEATURES) if random.random() < share)


def vroom_request(seed, tasks=20, features=FEATURES, vehicles=None):
    """Return a request with matrices. A shipment counts as two tasks. By default nearly all tasks fit."""
    assert FEATURES.issuperset(features), set(features) - FEATURES
    return _Generator(seed, tasks, frozenset(features), vehicles or max(2, round(tasks / 11))).request()


class _Generator:
    def __init__(self, seed, tasks, features, vehicles):
        self.random, self.tasks, self.features, self.fleet = (
            np.random.default_rng(seed),
            tasks,
            features,
            vehicles,
        )
        self.zero = EPOCH if "epoch" in features else 0
        self.depots = min(3, vehicles) if "depots" in features else 1
        self.places = self.depots + (max(1, tasks * 2 // 3) if "shared_places" in features else tasks)
        self.points = self.random.uniform(0, 20_000, (self.places, 2))
        self.profiles = ["car", "truck"] if "profiles" in features else ["car"]
        self.placed = 0

    def has(self, feature, share=1.0):
        return feature in self.features and self.random.random() < share

    def between(self, least, most):
        return int(self.random.integers(least, most + 1))

    def request(self):
        shipments = self.tasks // 6 if "shipments" in self.features else 0
        request = {
            "vehicles": [self.vehicle(at) for at in range(self.fleet)],
            "jobs": [self.job(at) for at in range(self.tasks - 2 * shipments)],
            "shipments": [self.shipment(at) for at in range(shipments)],
            "matrices": {profile: self.matrices(profile) for profile in self.profiles},
        }
        return request | ({"sent_by": {"app": None}} if self.has("unknown_keys") else {})

    def is_priced(self, profile):
        return "cost_matrix" in self.features and profile == self.profiles[-1]

    def matrices(self, profile):
        straight = np.linalg.norm(self.points[:, None] - self.points, axis=2)
        metres = straight * self.random.uniform(1.2, 1.35, straight.shape)
        tables = {"durations": metres / (12 if profile == "car" else 9)}
        if self.features & {"distances", "per_km", "max_distance"}:
            tables["distances"] = metres
        if self.is_priced(profile):
            tables["costs"] = straight * self.random.uniform(0.08, 0.14, straight.shape)
        return {measure: table.round().astype(int).tolist() for measure, table in tables.items()}

    def place(self, key, row):
        degrees = (np.array([5.0, 52.0]) + self.points[row] / (68_000, 111_000)).round(6).tolist()
        return {f"{key}_index": row} | ({key: degrees} if "coordinates" in self.features else {})

    def labels(self, at, what):
        labels = {"id": at + 1 + (2**63 if "large_ids" in self.features and at % 2 else 0)}
        if self.has("descriptions", 0.7):
            labels["description"] = f"{what} «{at}»"
        return labels | ({"colour": [None, 1.5]} if self.has("unknown_keys", 0.3) else {})

    def windows(self, opens, length):
        windows = [[opens, opens + length]]
        while len(windows) < 3 and self.has("several_windows", 0.5):
            again = windows[-1][1] + self.between(600, 2 * HOUR)
            windows.append([again, again + self.between(900, HOUR)])
        return [[self.zero + time for time in windows[at]] for at in self.random.permutation(len(windows))]

    def task(self, at, what, opens=(0, 6 * HOUR)):
        shared = "shared_places" in self.features
        row = self.between(0, self.places - 1) if shared else self.depots + self.placed
        self.placed += 1
        task = self.labels(at, what) | self.place("location", row) | {"service": 60 * self.between(1, 12)}
        if self.has("setup", 0.6):
            task["setup"] = self.between(30, 300)
        if self.has("per_type", 0.4):
            task["service_per_type"] = {"large": self.between(0, 900), "unused": 1}
        if self.has("per_type", 0.4):
            task["setup_per_type"] = {"small": self.between(0, 400)}
        if self.has("windows", 0.7) or self.has("several_windows", 0.3):
            task["time_windows"] = self.windows(self.between(*opens), self.between(1800, 3 * HOUR))
        return task

    def amount(self):
        return [self.between(1, 9), self.between(0, 3)]

    def needs(self):
        needs = {"skills": [self.between(1, 3)]} if self.has("skills", 0.3) else {}
        return needs | ({"priority": self.between(1, 100)} if self.has("priority", 0.3) else {})

    def job(self, at):
        job = self.task(at, "job") | self.needs()
        if "capacity" in self.features:
            if self.has("pickups", 0.35):
                job["pickup"] = self.amount()
            if "pickup" not in job or self.random.random() < 0.4:
                job["amount" if "pickup" not in job and self.has("old_amount", 0.3) else "delivery"] = (
                    self.amount()
                )
        return job

    def shipment(self, at):
        halves = {
            "pickup": self.task(at, "pickup", (0, 3 * HOUR)),
            "delivery": self.task(at, "delivery", (3 * HOUR, 6 * HOUR)),
        }
        return halves | self.needs() | ({"amount": self.amount()} if "capacity" in self.features else {})

    def vehicle(self, at):
        profile = self.profiles[at % len(self.profiles)]
        vehicle = self.labels(at, "van") | ({"profile": profile} if "profiles" in self.features else {})
        sides = [["start"], ["end"]][self.between(0, 1)] if self.has("open_ends", 0.5) else ["start", "end"]
        for side in sides:
            vehicle |= self.place(side, self.between(0, self.depots - 1))
        if "capacity" in self.features:
            vehicle["capacity"] = [self.between(35, 70), self.between(14, 25)]
        if "skills" in self.features:
            vehicle["skills"] = [skill for skill in (1, 2, 3) if skill != 1 + at % 4]
        if self.has("per_type", 0.8):
            vehicle["type"] = ["small", "large"][at % 2]
        if "shifts" in self.features:
            begins = self.zero + self.between(0, HOUR)
            vehicle["time_window"] = [begins, begins + DAY_S - self.between(0, HOUR)]
        if self.has("breaks", 0.85):
            vehicle["breaks"] = [self.pause(nth) for nth in range(self.between(1, 2))]
        if self.has("speed_factor", 0.7):
            vehicle["speed_factor"] = self.between(70, 150) / 100
        limits = {"max_tasks": (6, 16), "max_travel_time": (5000, 12_000), "max_distance": (60_000, 140_000)}
        vehicle |= {key: self.between(*span) for key, span in limits.items() if self.has(key, 0.5)}
        rates = {
            "fixed": (500, 4000),
            "per_hour": (1800, 6000),
            "per_km": (10, 90),
            "per_task_hour": (500, 3000),
        }
        if self.is_priced(profile):
            del rates["per_hour"]
        costs = {key: self.between(*span) for key, span in rates.items() if self.has(key, 0.8)}
        return vehicle | ({"costs": costs} if costs else {})

    def pause(self, nth):
        pause = self.labels(nth, "break") | {"service": 300 * self.between(1, 6)}
        opens = self.zero + (2 + 3 * nth) * HOUR + self.between(0, 1800)
        pause["time_windows"] = [[opens, opens + self.between(600, 2400)]]
        if self.has("several_windows", 0.4):
            pause["time_windows"].append([opens + HOUR, opens + HOUR + 900])
        if "capacity" in self.features and self.has("max_load", 0.5):
            pause["max_load"] = [self.between(15, 35), self.between(8, 15)]
        return pause
