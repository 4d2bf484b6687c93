"""How soon the dashboard draws large plans and long lists, and how it answers while a large day runs.

    python -m benchmarks.dashboard [drawing] [running] [list]

Each page is opened in a new browser profile, so nothing is cached. A small or quiet case stands beside each
large one, and Leaflet's own markers and polyline beside the dashboard's canvas.
"""

import itertools
import random
import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psycopg
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.common import table
from tests.browser.driving import DESK, launch, scattered, submit
from tests.support.service import Service, run_service

RUNS = 5
FEW, MANY = 200, 20_000
JOBS = 100_000
DAY_STOPS, DAY_VANS = 2_000, 100
REPORTS_A_SECOND = 4  # some 25 times as many as 100 vans make that each report every ten minutes
POSITION_EVERY_S = 5
CLICKS = 80

Row = tuple[str, str, str, str]

# Resolves to the milliseconds from `since` until the frame after `selector` first matches.
DRAWN = """
window.drawn = (selector, since) => new Promise((resolve) => {
  const look = () => document.querySelector(selector)
    ? setTimeout(() => resolve(performance.now() - since))
    : requestAnimationFrame(look);
  requestAnimationFrame(look);
});
window.firstDrawing = drawn(".visit, #rows a", 0);
"""

REDRAW = """() => {
  const since = performance.now();
  document.getElementById("zoom-fit").click();
  return drawn("canvas", since);
}"""

# Chooses a stop four times a second. Each wait runs from when the click was due to the frame that shows it.
CLICKING = """async (clicks) => {
  const waits = [];
  for (let click = 0; click < clicks; click++) {
    const due = performance.now() + 250;
    await new Promise((resolve) => setTimeout(resolve, 250));
    document.querySelectorAll(".visit")[1 + (click % 8)].click();
    waits.push(await drawn("body", due));
  }
  return waits;
}"""

PLAIN_LEAFLET = """async (path) => {
  const { plan } = await (await fetch(path)).json();
  const points = plan.routes[0].visits.map(({ lat, lon }) => [lat, lon]);
  const frame = document.body.appendChild(document.createElement("div"));
  frame.style.cssText = "position: fixed; top: 0; width: 940px; height: 740px";
  const map = L.map(frame).fitBounds(points);
  L.polyline(points).addTo(map);
  for (const point of points) L.marker(point, { icon: L.divIcon() }).addTo(map);
  await drawn("body", 0);
  const since = performance.now();
  map.fitBounds(points, { animate: false });
  return drawn("body", since);
}"""


def copy_job(service: Service, job_id: str, count: int) -> None:
    """Fill the list straight in the database: solving that many jobs would take minutes."""
    columns = "account, status, version, ended_version, stop_count, first_plan_s, plan, summary, progress"
    with psycopg.connect(service.database_url, autocommit=True) as connection:
        connection.execute(
            f"""INSERT INTO jobs (id, name, created_at, updated_at, finished_at, {columns})
                SELECT lpad(to_hex(n), 32, '0')::uuid, 'Round ' || n, day, day, day, {columns}
                FROM jobs, generate_series(1, %s) AS n, CAST(now() - interval '1 day' AS timestamptz) AS day
                WHERE id = %s""",
            (count, job_id),
        )
        connection.execute("VACUUM ANALYZE jobs")


def first_drawing(page: Page) -> float:
    return page.evaluate("firstDrawing")


def redraw(page: Page) -> float:
    first_drawing(page)
    time.sleep(0.3)
    return page.evaluate(REDRAW)


@contextmanager
def opened(browser: Browser, service: Service, path: str) -> Iterator[Page]:
    with browser.new_context(base_url=service.url, viewport=DESK) as context:
        context.add_init_script(DRAWN)
        page = context.new_page()
        page.goto(path)
        yield page


def medians(
    browser: Browser, service: Service, cases: list[tuple[str, Callable[[Page], float]]], runs: int = RUNS
) -> list[float]:
    """The cases take turns, so that a slow spell of the machine falls on all alike."""
    times: list[list[float]] = [[] for _ in cases]
    for _ in range(runs):
        for found, (path, timed) in zip(times, cases, strict=True):
            with opened(browser, service, path) as page:
                found.append(timed(page))
    return [statistics.median(found) for found in times]


def compared(case: str, measured_ms: float, beside: str, beside_ms: float) -> Row:
    return case, f"{measured_ms:,.0f}", f"{beside}: {beside_ms:,.0f}", f"{measured_ms / beside_ms:.2f}"


def fleet(stop_count: int, van_count: int) -> dict:
    """Return a day with names, phone numbers, loads and wide windows, which the vans can just carry."""
    request, rng = scattered(stop_count, time_limit_s=3), random.Random(1)
    for number, stop in enumerate(request["stops"][1:], 1):
        opens = rng.choice([0, 2, 4]) * 3600
        stop |= {"name": f"Customer {number}", "data": {"phone": f"555 {number:05}"}, "demand": 1}
        stop |= {"service_s": 240, "window": [opens, opens + 4 * 3600]}
    capacity = stop_count // van_count
    vans = [
        {"id": f"Van {n}", "capacity": capacity, "shift": [0, 10 * 3600]} for n in range(1, van_count + 1)
    ]
    return request | {"vehicles": vans, "travel": {"speed_kmh": 30}, "starts_at": "2030-06-03T07:00:00Z"}


def drawing(browser: Browser, service: Service) -> Iterator[Row]:
    kinds = {
        "in a fleet": lambda n: fleet(n, n // 40),
        "on one route": lambda n: scattered(n, time_limit_s=1),
    }
    for kind, request in kinds.items():
        few, many = (f"/jobs/{submit(service, request(count))['id']}" for count in (FEW, MANY))
        few_ms, many_ms = medians(browser, service, [(few, first_drawing), (many, first_drawing)])
        yield compared(f"First drawing, {MANY:,} stops {kind}", many_ms, f"{FEW} stops", few_ms)
    plain = ("/new", lambda page: page.evaluate(PLAIN_LEAFLET, f"/v1{many}"))
    own_ms, plain_ms = medians(browser, service, [(many, redraw), plain], runs=1)
    yield compared(f"Redrawing {MANY:,} stops", own_ms, "as Leaflet markers", plain_ms)


def report(service: Service, job: dict, until: threading.Event) -> None:
    """Let the vans report their stops in the order of the plan, and send their positions in turn."""
    path, routes = f"/v1/jobs/{job['id']}", job["plan"]["routes"]
    visits = sorted(
        ((route["vehicle"], visit) for route in routes for visit in route["visits"][1:-1]),
        key=lambda each: each[1]["departure_s"],
    )
    last, turns = {route["vehicle"]: route["visits"][0] for route in routes}, itertools.cycle(routes)
    for vehicle, visit in visits:
        due, last[vehicle] = time.monotonic() + 1 / REPORTS_A_SECOND, visit
        change = {"reports": [{"vehicle": vehicle, "stop": visit["stop"]}]}
        service.http.post(f"{path}/changes", json=change).raise_for_status()
        seen = [next(turns)["vehicle"] for _ in range(DAY_VANS // POSITION_EVERY_S // REPORTS_A_SECOND)]
        positions = [
            {
                "vehicle": van,
                "lat": last[van]["lat"],
                "lon": last[van]["lon"],
                "at_s": last[van]["departure_s"],
            }
            for van in seen
        ]
        service.http.post(f"{path}/positions", json=positions).raise_for_status()
        if until.wait(due - time.monotonic()):
            return


def running(browser: Browser, service: Service) -> Iterator[Row]:
    job, over = submit(service, fleet(DAY_STOPS, DAY_VANS)), threading.Event()
    path, vans = f"/v1/jobs/{job['id']}", [route["vehicle"] for route in job["plan"]["routes"]]
    job = service.http.post(f"{path}/changes?wait=55", json={"dispatch": vans}).raise_for_status().json()
    with opened(browser, service, f"/jobs/{job['id']}") as page, ThreadPoolExecutor(1) as drivers:
        page.locator("#add").wait_for()
        quiet = page.evaluate(CLICKING, CLICKS)
        reporting = drivers.submit(report, service, job, over)
        try:
            busy = page.evaluate(CLICKING, CLICKS)
        finally:
            over.set()
        reporting.result()
        revision = service.http.get(path).json()["revision"]
        page.locator("#byline", has_text=f"revision {revision}").wait_for()
    day = f"{DAY_STOPS:,} stops, {len(vans)} vans, {revision - job['revision']} reports"
    for name, at in (("median", 9), ("95th percentile", 18)):
        busy_ms, quiet_ms = (statistics.quantiles(waits, n=20)[at] for waits in (busy, quiet))
        yield compared(f"Choosing a stop, {name}: {day}", busy_ms, "with none", quiet_ms)


def long_list(browser: Browser, service: Service) -> Iterator[Row]:
    job = submit(service, scattered(25, time_limit_s=1))
    (short_ms,) = medians(browser, service, [("/", first_drawing)])
    copy_job(service, job["id"], JOBS)
    long_ms, search_ms = medians(browser, service, [("/", first_drawing), ("/?q=round+12345", first_drawing)])
    yield compared(f"First drawing, list over {JOBS:,} jobs", long_ms, "a few jobs", short_ms)
    yield compared(f"First drawing, search for one of {JOBS:,}", search_ms, "a few jobs", short_ms)


PARTS = {"drawing": drawing, "running": running, "list": long_list}


def main() -> None:
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        raise SystemExit(f"no part is called {unknown.pop()}; choose from {', '.join(PARTS)}")
    with sync_playwright() as playwright:
        browser = launch(playwright)
        if browser is None:
            raise SystemExit("no Chromium found; install one, or run `playwright install chromium`")
        with run_service() as service:
            rows = [row for name in sys.argv[1:] or PARTS for row in PARTS[name](browser, service)]
    print(table(["Case", "ms", "Beside, ms", "Ratio"], rows))


if __name__ == "__main__":
    main()
