"""What a long day of changes costs in time and storage, and what one account's streams cost another."""

import argparse
import contextlib
import random
import selectors
import socket
import statistics
import subprocess
import sys
import time

import httpx
import msgspec
import psycopg

from benchmarks.common import table
from benchmarks.service.load import Caller, median_ms, p95_ms, seconds_of
from tests.support.jobs import TWO_STOPS, scattered
from tests.support.service import run_service
from tourline.store import database
from tourline.store.accounts import Accounts

SAMPLE = 50  # "the first report" and "the last" are each the median of so many


class Status(msgspec.Struct):
    status: str


def stored_bytes(service, compacted=True):
    """Return the size on disk of the one job's tables with their indexes, by default without dead rows."""
    tables, size = ("jobs", "revisions", "matrices"), "SELECT pg_total_relation_size(%s)"
    with psycopg.connect(service.database_url, autocommit=True) as connection:
        if compacted:
            connection.execute(f"VACUUM FULL {', '.join(tables)}")
        return sum(connection.execute(size, [name]).fetchone()[0] for name in tables)


def processor_s(service):
    return sum(sum(each.cpu_times()[:4]) for name in ("api", "postgres") for each in service.processes(name))


def fleet(stop_count, van_count):
    draw = random.Random(0)
    stops = [
        {"id": f"order-{n}", "lat": round(draw.uniform(52, 52.2), 6), "lon": round(draw.uniform(5, 5.3), 6)}
        | {"demand": 1, "service_s": 300, "window": [0, 43_200]}
        for n in range(stop_count)
    ]
    vans = [
        {"id": f"van-{n}", "start": "depot", "capacity": stop_count // van_count} for n in range(van_count)
    ]
    depot = {"id": "depot", "lat": 52.1, "lon": 5.15}
    return {
        "stops": [depot, *stops],
        "vehicles": vans,
        "travel": {"speed_kmh": 30},
        "options": {"time_limit_s": 5},
    }


def reports_of(plan):
    """Return a report for each visit, in the order of the day. Drivers are up to a minute off the plan."""
    draw = random.Random(1)
    reports = [
        {
            "vehicle": route["vehicle"],
            "stop": visit["stop"],
            "at_s": round(visit["departure_s"]) + draw.randint(-60, 60),
        }
        for route in plan["routes"]
        for visit in route["visits"][1:-1]
    ]
    return sorted(reports, key=lambda report: report["at_s"])


def reports(stop_count):
    with run_service() as service, Caller(service.port) as caller:
        empty = stored_bytes(service)
        job = caller.solve(fleet(stop_count, stop_count // 20))
        first, path, day = stored_bytes(service) - empty, f"/v1/jobs/{job['id']}", reports_of(job["plan"])
        searched = []

        def send(report):
            answer = caller.open("POST", f"{path}/changes", {"reports": [report]}).read()
            if msgspec.json.decode(answer, type=Status).status != "solved":
                searched.append(caller.get(f"{path}?wait=55")["revision"])

        def timed(some):
            """Return the median time of these reports, and the mean processor time, in ms."""
            before = processor_s(service)
            seconds = [seconds_of(send, report) for report in some]
            return median_ms(seconds), 1000 * (processor_s(service) - before) / len(some)

        def read_ms(revision):
            return median_ms([seconds_of(caller.get, f"{path}?revision={revision}") for _ in range(9)])

        early, _, late = map(timed, (day[:SAMPLE], day[SAMPLE:-SAMPLE], day[-SAMPLE:]))
        reading = read_ms(len(day)), read_ms(1)
        files, whole = stored_bytes(service, compacted=False) - empty, stored_bytes(service) - empty
    title = f"{stop_count:,} stops, {len(day):,} reports, {len(searched)} of them searched"
    show(
        (title, "Last", "First", "Ratio", "Target"),
        compared(f"A report, median of {SAMPLE}, ms", late[0], early[0], "1.5×"),
        compared("Its processor time in the API and Postgres, ms", late[1], early[1], ""),
        compared("Stored by then, kB", whole / 1000, first / 1000, "20×"),
        compared("With the dead rows that autovacuum will reuse, kB", files / 1000, first / 1000, ""),
        compared("Reading that revision afterwards, ms", *reading, ""),
    )


def small_changes():
    request = scattered(26_000, time_limit_s=0.2)
    request["stops"] = [stop | {"name": f"Shop {n}"} for n, stop in enumerate(request["stops"])]
    with run_service() as service, Caller(service.port) as caller:
        empty = stored_bytes(service)
        job = caller.solve(request)
        first = stored_bytes(service) - empty
        for visit in job["plan"]["routes"][0]["visits"][1:21]:
            caller.post(f"/v1/jobs/{job['id']}/changes?wait=55", {"visited": [visit["stop"]]})
        whole = stored_bytes(service) - empty
    title = f"A request of {len(msgspec.json.encode(request)) / 1e6:.1f} MB, with its plans"
    show(
        (title, "After 20 changes", "At first", "Ratio", ""),
        compared("Stored, kB", whole / 1000, first / 1000, ""),
    )


def hold_streams(port, key, path, count):
    """Open streams and drop what they send, until standard input closes. It runs in a process of its own."""
    ready = selectors.DefaultSelector()
    for _ in range(count):
        stream = socket.create_connection(("127.0.0.1", port))
        stream.sendall(
            f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {key}\r\n\r\n".encode()
        )
        if not stream.recv(2**16).startswith(b"HTTP/1.1 200"):
            raise RuntimeError("a stream was refused")
        ready.register(stream, selectors.EVENT_READ)
    ready.register(sys.stdin, selectors.EVENT_READ)
    print("open", flush=True)
    while True:
        for event, _ in ready.select():
            if event.fileobj is sys.stdin:
                return
            if not event.fileobj.recv(2**20):
                raise RuntimeError("a stream was closed")


@contextlib.contextmanager
def held_streams(*arguments):
    program = f"from benchmarks.service.long_day import hold_streams; hold_streams(*{arguments!r})"
    with subprocess.Popen(
        [sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as holder:
        holder.stdout.readline()
        yield
    if holder.returncode:
        raise RuntimeError("the streams were not held")


def polls(busy, other, busy_path, other_path, seconds):
    """Return the times of one account's polls, while another changes its job ten times a second."""
    taken, ends = [], time.perf_counter() + seconds
    while (now := time.perf_counter()) < ends:
        busy.post(f"{busy_path}/changes", json={}).raise_for_status()
        while time.perf_counter() < now + 0.1:
            taken.append(seconds_of(lambda: other.get(other_path).raise_for_status()))
    return taken


def streams(count, seconds):
    with (
        run_service() as service,
        database.opened(service.database_url) as engine,
        contextlib.ExitStack() as exits,
    ):
        keys = [Accounts(engine).create_key(account) for account in ("busy", "other")]
        time.sleep(1)  # until the API has seen that there are keys
        clients = [
            exits.enter_context(
                httpx.Client(base_url=service.url, headers={"Authorization": f"Bearer {key}"})
            )
            for key in keys
        ]
        requests = scattered(20), TWO_STOPS
        paths = [
            c.post("/v1/jobs?wait=55", json=r).headers["Location"]
            for c, r in zip(clients, requests, strict=True)
        ]
        rows = []
        for name, path in (("the account", "/v1/events"), ("one job", f"{paths[0]}/events?follow=true")):
            idle = polls(*clients, *paths, seconds)
            with held_streams(service.port, keys[0], path, count):
                beside = polls(*clients, *paths, seconds)
            for figure, of in (("mean", mean_ms), ("95th percentile", p95_ms)):
                rows.append(compared(f"Streams of {name}: {figure}, ms", of(beside), of(idle), ""))
    show(("Another account's polls", f"{count} streams", "No stream", "Ratio", ""), *rows)


def mean_ms(seconds):
    return 1000 * statistics.mean(seconds)


def compared(name, one, other, target):
    return name, f"{one:,.1f}", f"{other:,.1f}", f"{one / other:.2f}×", target


def show(heading, *rows):
    width = len(heading) if heading[-1] else -1
    print(table(heading[:width], (row[:width] for row in rows)), end="\n\n", flush=True)


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service.long_day", description=__doc__)
    names = ["reports", "changes", "streams"]
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    parser.add_argument("--stops", type=int, default=2_000, help="Each is reported once; a van has 20.")
    arguments = parser.parse_args()
    if "reports" in arguments.only:
        reports(arguments.stops)
    if "changes" in arguments.only:
        small_changes()
    if "streams" in arguments.only:
        streams(300, seconds=5)


if __name__ == "__main__":
    main()
