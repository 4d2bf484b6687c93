import pytest

from tests.support.geocoder import run_geocoder


@pytest.fixture(scope="module")
def _geocoder():
    with run_geocoder() as server:
        yield server


@pytest.fixture
def geocoder(_geocoder):
    _geocoder.reset()
    return _geocoder
