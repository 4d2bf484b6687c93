from tests.support.jobs import changed, solved
from tests.support.monaco import ANNONCIADE, DEPOT, ITALIE, NOWHERE, TURBIE, sheet
from tests.support.osrm import ask, run_osrm


def test_road_costs_follow_the_stops_as_they_are_left_out_corrected_and_added(start_service, geocoder):
    def assert_costs_are_osrms(job, stop_count):
        [route] = job["plan"]["routes"]
        points = [(visit["lat"], visit["lon"]) for visit in route["visits"]]
        table = ask(osrm, "table", points)["durations"]
        assert len(points) == stop_count + 1 and route["geometry"]
        for at, visit in enumerate(route["visits"][1:]):
            assert abs(visit["leg_cost"] - table[at][at + 1]) < 0.2

    with run_osrm() as osrm:
        http = start_service(concurrency=1, osrm_url=osrm, **geocoder.settings).http
        job = solved(http, sheet(DEPOT, TURBIE, NOWHERE, ITALIE, travel={"source": "osrm"}))
        assert_costs_are_osrms(job, 3)
        assert_costs_are_osrms(changed(http, job, add=[{"address": ANNONCIADE}], remove=["1"]), 3)
        assert_costs_are_osrms(changed(http, job, correct=[{"stop": "2", "lat": 43.7345, "lon": 7.4195}]), 4)
        assert_costs_are_osrms(changed(http, job, correct=[{"stop": "0", "lat": 43.7395, "lon": 7.4275}]), 4)
