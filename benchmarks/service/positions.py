"""1,000 vehicles each send a position every 5 s, while another caller polls a job of its own."""

import argparse
import contextlib
import math
import multiprocessing
import random
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import msgspec
import psutil

from benchmarks.common import table
from benchmarks.service.load import Caller, matrix_request, median_ms, p95_ms, seconds_of
from benchmarks.service.small_jobs import PROCESSES
from tests.support.service import run_service

EVERY_S = 5
CONNECTIONS = 20
STOPS_EACH = 10


def fleet(count):
    """Return a request in which each vehicle has its route already, through a district of its own."""
    draw, stops, vehicles = random.Random(count), [{"id": "depot", "lat": 52.5, "lon": 13.4}], []
    for number in range(count):
        lat, lon = draw.uniform(52.3, 52.7), draw.uniform(13.1, 13.7)
        own = [
            {
                "id": f"{number}.{at}",
                "lat": lat + at / 300,
                "lon": lon,
                "service_s": 300,
                "window": [0, 36_000],
            }
            for at in range(STOPS_EACH)
        ]
        stops += own
        vehicles.append({"id": f"van {number}", "shift": [0, 40_000], "stops": [stop["id"] for stop in own]})
    return {"stops": stops, "vehicles": vehicles, "travel": {"speed_kmh": 30}, "options": {"method": "given"}}


def drive(port, vans, seconds):
    """Send each van's positions on time, one a call. Return how long after its time each was answered."""
    begun, count = time.perf_counter() + 0.5, round(seconds / EVERY_S) * len(vans)

    def send(first):
        lags = []
        with Caller(port) as caller:
            for turn in range(first, count, CONNECTIONS):
                (job_id, vehicle), at_s = vans[turn % len(vans)], turn * EVERY_S / len(vans)
                body = [{"vehicle": vehicle, "lat": 52.5 + at_s / 1e5, "lon": 13.4, "at_s": 60 + at_s}]
                time.sleep(max(0, begun + at_s - time.perf_counter()))
                caller.open("POST", f"/v1/jobs/{job_id}/positions", msgspec.json.encode(body)).read()
                lags.append(time.perf_counter() - begun - at_s)
        return lags

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        return [lag for lags in pool.map(send, range(CONNECTIONS)) for lag in lags]


def watch(port, job_id, seconds):
    """Read a job once a second, as an open dashboard does."""
    with Caller(port) as caller:
        for _ in range(math.ceil(seconds)):
            time.sleep(max(0, 1 - seconds_of(lambda: caller.open("GET", f"/v1/jobs/{job_id}").read())))


def polls(port, job_id, seconds):
    times, until, draw = [], time.perf_counter() + seconds, random.Random(0)
    with Caller(port) as caller:
        while time.perf_counter() < until:
            times.append(seconds_of(caller.get, f"/v1/jobs/{job_id}"))
            time.sleep(draw.uniform(0.01, 0.03))
    return times


def processor_s(service, part):
    total = 0
    for process in service.processes(part):
        with contextlib.suppress(psutil.NoSuchProcess):  # Postgres' own processes come and go
            total += sum(process.cpu_times()[:2])
    return total


def measure(service, others, vehicles, job_count, seconds):
    with Caller(service.port) as caller:
        polled = caller.solve(matrix_request(20, 0))["id"]
        jobs = [caller.solve(fleet(vehicles // job_count)) for _ in range(job_count)]
    vans = [(job["id"], route["vehicle"]) for job in jobs for route in job["plan"]["routes"]]
    random.Random(0).shuffle(vans)
    idle = polls(service.port, polled, seconds / 2)
    spent = -processor_s(service, "api") - processor_s(service, "postgres")
    sending = others.submit(drive, service.port, vans, seconds)
    watching = others.submit(watch, service.port, jobs[0]["id"], seconds)
    busy = polls(service.port, polled, seconds)
    lags, _ = sending.result(), watching.result()
    spent += processor_s(service, "api") + processor_s(service, "postgres")
    with Caller(service.port) as caller:
        shown = [each for job in jobs for each in caller.get(f"/v1/jobs/{job['id']}")["positions"]]
    last_round_s = 60 + (len(lags) / len(vans) - 1) * EVERY_S
    current = sum(each["at_s"] >= last_round_s and each["delay_s"] is not None for each in shown)
    return (
        f"{job_count:,} × {vehicles // job_count:,}",
        f"{len(lags):,}",
        f"{current:,} of {len(vans):,}",
        f"{median_ms(lags):.1f} / {p95_ms(lags):.1f}",
        f"{1000 * spent / len(lags):.1f}",
        *(f"{of(idle):.1f} → {of(busy):.1f} ({of(busy) / of(idle):.2f}×)" for of in (median_ms, p95_ms)),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--vehicles", type=int, default=1000, help="a multiple of 10")
    parser.add_argument("--seconds", type=int, default=30, help="of sending, for each row")
    given = parser.parse_args()
    heading = ("Jobs × vehicles", "Taken", "Shown at the end", "Answered in, median / p95 ms")
    heading += ("Processor ms each", "Other polls, median ms", "Other polls, p95 ms")
    # The senders have processes of their own, so that their threads do not hold up the timed polls.
    with (
        run_service(concurrency=1, api_processes=PROCESSES) as service,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as others,
    ):
        counts = (given.vehicles // 10, 1)
        print(
            table(
                heading, [measure(service, others, given.vehicles, count, given.seconds) for count in counts]
            )
        )


if __name__ == "__main__":
    main()
