"""The whole way, with the real commands: a sheet of addresses in, routes along Monaco's streets out."""

import json
import subprocess

import pytest

from tests.support.monaco import ANNONCIADE, DEPOT, ITALIE, NO_SUCH_HOUSE, NOWHERE, TURBIE, VISITATION
from tests.support.osrm import monaco, with_programs
from tests.support.service import COMPILE_S, environment
from tests.support.up import TOURLINE, run_up
from tourline.formats import FileOptions, read_bytes

H = 3600
ORDERS = "\n".join(
    [
        "Order no;Type;Street;City;Delivery date;From;To;Weight",
        *(
            f"{order};{kind};{address.replace(', ', ';')};{rest}"
            for order, kind, address, rest in [
                ("late", "shop", ITALIE, "22.03.2027;14:00;15:00;0,3 t"),
                ("yard", "depot", DEPOT, ";;;"),
                ("early", "shop", TURBIE, "22.03.2027;09:00;10:00;120 kg"),
                ("vague", "shop", NO_SUCH_HOUSE, "22.03.2027;11:00;12:00;15 kg"),
                ("lost", "shop", NOWHERE, "22.03.2027;08:00;17:00;15 kg"),
            ]
        ),
    ]
)


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    return with_programs(tmp_path_factory.mktemp("streets") / "data")


@pytest.fixture(scope="module")
def up(data, _geocoder):
    with run_up(data, "--map", monaco(), **_geocoder.settings) as running:
        yield running


def solve(data, geocoder, text, *arguments):
    command = [*TOURLINE, "solve", "-", "--json", "--map", monaco(), *arguments]
    env = environment(data_dir=data, **geocoder.settings)
    done = subprocess.run(command, input=text, env=env, capture_output=True, text=True, timeout=COMPILE_S)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def finished(up, **sent):
    job = up.http.post("/v1/jobs", **sent).raise_for_status().json()
    for _ in range(5):
        job = up.http.get(f"/v1/jobs/{job['id']}?wait=30").json()
        if job["finished_at"]:
            break
    assert job["status"] == "solved", job["error"]
    return job


def assert_orders_are_planned(plan):
    [route] = plan["routes"]
    visits = route["visits"]
    assert [visit["stop"] for visit in visits] == ["yard", "early", "vague", "late", "yard"]
    assert [visit["departure_s"] for visit in visits[1:-1]] == [9 * H, 11 * H, 14 * H]
    assert [visit.get("doubt") for visit in visits[1:-1]] == [None, "street", None]
    assert visits[0]["load"] == 435 and len(route["geometry"]) > 100
    assert [(stop["stop"], stop["reason"]) for stop in plan["unassigned"]] == [("lost", "address_not_found")]


def test_solve_plans_an_order_sheet_along_the_streets(data, geocoder):
    assert_orders_are_planned(solve(data, geocoder, ORDERS, "--capacity", "1000kg"))


def test_up_plans_it_too_and_its_export_keeps_what_was_found(up, geocoder):
    job = finished(up, content=ORDERS, params={"source": "osrm", "capacity": "1000kg"})
    assert_orders_are_planned(job["plan"])
    again = read_bytes(
        up.http.get(f"/v1/jobs/{job['id']}/plan.csv").content, None, FileOptions(source="osrm")
    )
    assert [again.ids[at] for at in again.to_look_up] == ["lost"]
    assert any("doubtful positions of the stops 'vague'" in notice.detail for notice in again.warnings)


def test_a_mixed_fleet_keeps_to_its_own_ways_and_to_a_stops_later_window(up, data, geocoder):
    profiles = {"car": ITALIE, "bicycle": ANNONCIADE, "foot": VISITATION}
    windows = [[0, 30], [2 * H, 3 * H]]  # nobody can make the first
    request = {
        "stops": [
            {"id": "yard", "address": DEPOT},
            *({"id": p, "address": a, "skills": [p], "windows": windows} for p, a in profiles.items()),
        ],
        "vehicles": [{"id": profile, "profile": profile, "skills": [profile]} for profile in profiles],
        "travel": {"source": "osrm"},
        "options": {"max_iterations": 50},
    }
    for plan in finished(up, json=request)["plan"], solve(data, geocoder, json.dumps(request)):
        speeds_kmh = {}
        for route in plan["routes"]:
            _, visit, _ = route["visits"]
            assert (visit["stop"], visit["departure_s"]) == (route["vehicle"], 2 * H) and route["geometry"]
            speeds_kmh[route["vehicle"]] = 3.6 * route["distance_m"] / route["cost"]
        assert 4 < speeds_kmh["foot"] < 6 < speeds_kmh["bicycle"] < 18 < speeds_kmh["car"]
