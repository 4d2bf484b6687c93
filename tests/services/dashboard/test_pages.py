import re
from pathlib import Path

import pytest
from flask import Flask

import tourline_dashboard
from tourline.settings import Settings

PAGES = ["/", "/new", "/jobs/1", "/jobs/1/sheet", "/sign-in"]


def client(**settings):
    app = Flask(__name__)
    app.config["SETTINGS"] = Settings(**settings)
    app.register_blueprint(tourline_dashboard.blueprint)
    return app.test_client()


def policy(response):
    return dict(rule.split(" ", 1) for rule in response.headers["Content-Security-Policy"].split("; "))


@pytest.mark.parametrize("path", PAGES)
def test_a_page_loads_only_files_that_the_service_has(path):
    http = client()
    page = http.get(path)
    assert policy(page)["script-src"] == policy(page)["style-src"] == "'self'"
    assets = re.findall(r'<(?:script|link|img)[^>]* (?:src|href)="([^"]+)"', page.text)
    assert assets
    for asset in assets:
        with http.get(asset) as response:
            assert asset.startswith("/assets/") and response.status_code == 200


@pytest.mark.parametrize(
    ("tile_url", "source"),
    [
        ("", ""),
        ("/tiles/{z}/{x}/{y}.png", ""),
        ("https://tiles.example.org/{z}/{x}/{y}.png?key=1", " https://tiles.example.org"),
        ("https://{s}.tiles.example.org/{z}/{x}/{y}.png", " https://*.tiles.example.org"),
        ("http://tile-{s}.example.org:8080/{z}/{x}/{y}.png", " http://*.example.org:8080"),
        ("//tiles.example.org/{z}/{x}/{y}.png", " tiles.example.org"),
    ],
)
def test_images_may_come_from_the_tile_server_and_nowhere_else(tile_url, source):
    assert policy(client(tile_url=tile_url).get("/"))["img-src"] == "'self' data:" + source


def test_a_job_id_in_the_address_stays_text():
    assert "<b>" not in client().get('/jobs/"><b>').text


def test_no_script_turns_text_into_markup():
    scripts = list(Path(tourline_dashboard.__file__).parent.rglob("*.js"))
    sinks = re.compile(r"innerHTML|insertAdjacentHTML|document\.write|bindPopup|bindTooltip")
    assert scripts
    assert [script.name for script in scripts if sinks.search(script.read_text())] == []
