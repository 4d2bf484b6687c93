import itertools

import pytest

from tests.support.osrm import run_osrm
from tests.support.relay import run_relay


@pytest.fixture(scope="session")
def osrm():
    """OSRM with its default limits."""
    with run_osrm() as url:
        yield url


@pytest.fixture(scope="session")
def roomy_osrm():
    """OSRM that answers in one call what `osrm` needs many for."""
    with run_osrm("--max-table-size", "1000", "--max-viaroute-size", "1000") as url:
        yield url


@pytest.fixture(scope="session")
def cramped_osrm():
    with run_osrm("--max-table-size", "12", "--max-viaroute-size", "7") as url:
        yield url


@pytest.fixture
def relay(osrm):
    with run_relay(osrm) as running:
        yield running


@pytest.fixture
def stand_in():
    """A server with no OSRM behind it, for the tests that need no map."""
    with run_relay() as running:
        yield running


@pytest.fixture
def no_pauses(monkeypatch):
    monkeypatch.setattr("tourline.travel.osrm_server.pauses_s", lambda: itertools.repeat(0.0))
