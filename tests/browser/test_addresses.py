import threading

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driving import current, submit
from tests.browser.looking import choose, place_on_map, visit_names
from tests.support.geocoder import house, run_geocoder
from tests.support.monaco import DEPOT, HOUSES, ITALIE, NO_SUCH_HOUSE, NOWHERE, TURBIE, metres_between, sheet
from tests.support.service import run_service


@pytest.fixture(scope="module")
def geocoder():
    with run_geocoder() as server:
        yield server


@pytest.fixture(scope="module")
def service(geocoder):
    with run_service(concurrency=1, **geocoder.settings) as running:
        yield running


@pytest.fixture(autouse=True)
def nothing_known(service, geocoder):
    geocoder.reset()
    service.http.delete("/v1/addresses?all=true").raise_for_status()


def press(page, name):
    page.get_by_role("button", name=name).click()


def position(job, address):
    [visit] = [visit for visit in job["plan"]["routes"][0]["visits"] if visit["address"] == address]
    return visit["lat"], visit["lon"]


def test_a_doubtful_pin_is_moved_on_the_map_and_the_next_job_remembers_it(page, show, service):
    request = sheet(DEPOT, TURBIE, NO_SUCH_HOUSE, ITALIE)
    show(request)
    expect(page.locator(".visit .tag")).to_have_text(["Street only"])
    (x1, y1), (x2, y2) = place_on_map(page, TURBIE), place_on_map(page, ITALIE)
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.locator(".details")).to_contain_text("Found asRue Grimaldi")
    press(page, "Move pin")
    audit = Axe().run(page)
    assert audit.violations_count == 0, audit.generate_report()
    press(page, "Pick on the map")
    page.mouse.click((x1 + x2) / 2, (y1 + y2) / 2)
    press(page, "Save and re-plan")
    expect(page.locator(".visit .tag, .notice")).to_have_count(0)
    halfway = [(one + other) / 2 for one, other in zip(HOUSES[TURBIE], HOUSES[ITALIE], strict=True)]
    assert metres_between(position(submit(service, request), NO_SUCH_HOUSE), halfway) < 30


def test_a_stop_that_was_not_found_is_placed_by_typing_its_position(page, show, service):
    job = show(sheet(DEPOT, NOWHERE, TURBIE))
    expect(page.locator(".scale")).to_contain_text(" m")
    page.get_by_role("radio", name="Left out").check()
    expect(page.locator("#left-out")).to_contain_text("Address not found")
    press(page, NOWHERE)
    press(page, "Place on the map")
    page.get_by_role("spinbutton", name="Latitude").fill("43.7345")
    page.get_by_role("spinbutton", name="Longitude").fill("7.4195")
    press(page, "Save and re-plan")
    expect(page.locator("#left-out")).to_have_text("Every stop is served.")
    assert position(current(service, job), NOWHERE) == (43.7345, 7.4195)


def test_a_job_that_failed_for_its_depot_is_revived_by_placing_it(page, show):
    show(sheet(NOWHERE, TURBIE))
    press(page, "Place on the map")
    press(page, "Pick on the map")
    page.locator("#map").click()
    press(page, "Save and re-plan")
    expect(visit_names(page)).to_have_text([NOWHERE, TURBIE, NOWHERE])


def test_the_page_shows_the_look_ups_progress(page, show, geocoder):
    seen = threading.Event()
    geocoder.override = lambda _: None if seen.is_set() or len(geocoder.asked) == 1 else (503, b"")
    show(sheet(DEPOT, TURBIE), wait_s=0)
    expect(page.locator("#notices")).to_contain_text("1 of 2 new addresses looked up. Trying again")
    seen.set()
    expect(visit_names(page)).to_have_text([DEPOT, TURBIE, DEPOT])
    expect(page.locator(".notice")).to_have_count(0)


def test_a_stop_is_added_by_its_address_alone(page, show):
    show(sheet(DEPOT, end="any"))
    press(page, "Add stop")
    page.get_by_role("textbox", name="Address").fill(TURBIE)
    press(page, "Add and re-plan")
    expect(visit_names(page)).to_have_text([DEPOT, TURBIE])


def test_an_address_and_the_geocoders_words_stay_text_and_reach_the_driver(page, show, geocoder):
    markup = '<img src=x onerror="throw 1"><b>bold</b>'
    status, [found] = house(1, 43.73, 7.42)
    geocoder.override = lambda _: (status, [found | {"place_rank": 26, "display_name": markup}])
    job = show({"stops": [{"lat": 43.74, "lon": 7.42}, {"name": "Bakery", "address": markup}]})
    choose(page, "Bakery")
    press(page, "Move pin")
    expect(page.locator("#pin-address")).to_have_text(markup)
    expect(page.locator("main b, main img[src=x]")).to_have_count(0)
    page.goto(f"/jobs/{job['id']}/sheet")
    expect(page.locator(".sheet")).to_contain_text(f"{markup} · Pin not certain: street only")
