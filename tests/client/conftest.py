import itertools

import pytest

from tests.support.relay import run_relay
from tourline import Client


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    monkeypatch.setattr("tourline.client.connection.pauses_s", lambda: itertools.repeat(0.01))


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected


@pytest.fixture
def relay(service):
    with run_relay(service.url) as running:
        yield running


@pytest.fixture
def stand_in():
    """A server with no service behind it."""
    with run_relay() as running:
        yield running
