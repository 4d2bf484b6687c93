"""A light HTTP client, since it shares the cores with what it measures, and the requests that it sends."""

import contextlib
import http.client
import json
import math
import statistics
import time
from concurrent.futures import ThreadPoolExecutor

import msgspec
import numpy as np


class Caller:
    """One kept-alive connection to a port on loopback."""

    def __init__(self, port, key=None):
        self.port, self.key = port, key
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._connection.close()

    def open(self, method, path, body=None):
        if isinstance(body, dict):
            body = json.dumps(body).encode()
        headers = {"Content-Type": "application/json"} if body else {}
        headers |= {"Authorization": f"Bearer {self.key}"} if self.key else {}
        self._connection.request(method, path, body, headers)
        answer = self._connection.getresponse()
        if answer.status >= 300:
            raise RuntimeError(f"{method} {path} gave {answer.status}: {answer.read()[:300]}")
        return answer

    def get(self, path):
        return msgspec.json.decode(self.open("GET", path).read())

    def post(self, path, body=None):
        return msgspec.json.decode(self.open("POST", path, body).read())

    def solve(self, body):
        job = self.post("/v1/jobs?wait=60", body)
        if job["status"] != "solved":
            raise RuntimeError(f"a job is {job['status']}, not solved")
        return job


def jobs_in(stream):
    """Yield the job that each server-sent event holds."""
    for line in stream:
        if line.startswith(b"data:"):
            yield msgspec.json.decode(line[5:])


def seconds_to_first_plan(caller, path, body):
    """Post a job or a change, and return how long it took to read a plan for it from the job's stream."""
    started = time.perf_counter()
    job = caller.post(path, body)
    with (
        Caller(caller.port, caller.key) as reader,
        contextlib.closing(reader.open("GET", f"/v1/jobs/{job['id']}/events")) as stream,
    ):
        for seen in jobs_in(stream):
            if seen["plan"] and seen["plan"]["revision"] == job["revision"]:
                return time.perf_counter() - started
    raise RuntimeError("a job ended with no plan")


def seconds_of(action, *arguments):
    started = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - started


def rate(port, action, callers, seconds):
    """Return how often a second `action(caller, turn)` completes when several callers repeat it."""
    started = time.perf_counter()

    def repeat(number):
        done = 0
        with Caller(port) as caller:
            while time.perf_counter() - started < seconds:
                action(caller, number + done * callers)
                done += 1
        return done

    with ThreadPoolExecutor(callers) as pool:
        total = sum(pool.map(repeat, range(callers)))
    return total / (time.perf_counter() - started)


def median_ms(seconds):
    return 1000 * statistics.median(seconds)


def p95_ms(seconds):
    return 1000 * sorted(seconds)[math.ceil(0.95 * len(seconds)) - 1]


def matrix_request(count, seed, **options):
    """Return a body with road-like costs: distances between random points, up to 20% longer each way."""
    chance = np.random.default_rng(seed)
    points = chance.uniform(0, 3_000, (count, 2))
    costs = np.linalg.norm(points[:, None] - points, axis=2) * chance.uniform(1, 1.2, (count, count))
    return msgspec.json.encode({"matrix": costs.round().astype(int).tolist(), "options": options})
