import pytest


@pytest.fixture
def street():
    """Make a request on one street, where a metre takes a second. The depot "D" is at 0."""

    def request(*stops, vehicles=({},), **more):
        named = [{"id": name, "y": 0} | stop for name, stop in zip("abcdefghijklmnop", stops, strict=False)]
        options = {"max_iterations": 20} | more.pop("options", {})
        travel = {"travel": {"speed_kmh": 3.6} | more.pop("travel", {}), "options": options}
        return {"stops": [{"id": "D", "x": 0, "y": 0}, *named], "vehicles": list(vehicles)} | travel | more

    return request
