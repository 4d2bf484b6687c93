"""The routes that store nothing. What a file's preview says is tested in tests/formats."""

import gzip

import numpy as np
import pytest
import zxingcpp

# At 3.6 km/h a unit takes a second. Each van has a yard of its own, 1,000 apart.
TWO_YARDS = {
    "travel": {"speed_kmh": 3.6},
    "options": {"max_iterations": 50},
    "stops": [
        {"id": "west", "x": 0, "y": 0},
        {"id": "east", "x": 1000, "y": 0},
        {"id": "mill", "x": 100, "y": 0, "window": [0, 600]},
    ],
    "vehicles": [{"id": "a", "start": "west"}, {"id": "b", "start": "east"}],
}


def test_a_file_is_previewed_with_its_options_and_makes_no_job(service):
    files = {"file": ("previewed.csv.gz", gzip.compress(b"up,across\n1.5,2.5\n99.5,2.5\n"))}
    response = service.http.post("/v1/previews/file", files=files, data={"columns": "lat=up,lon=across"})
    assert [column["role"] for column in response.json()["columns"]] == ["lat", "lon"]
    assert response.json()["rows"][1]["faulty_columns"] == ["up"]
    assert service.http.get("/v1/jobs", params={"q": "previewed"}).json()["jobs"] == []


def test_a_preview_needs_a_form(service):
    assert service.http.post("/v1/previews/file", content=b"lat,lon\n1,2").status_code == 415


@pytest.fixture
def path(service):
    return f"/v1/jobs/{service.http.post('/v1/jobs?wait=55', json=TWO_YARDS).json()['id']}"


def test_a_move_is_priced_and_its_broken_rule_named_with_the_job_unchanged(service, path):
    before = service.http.get(path).json()
    preview = service.http.post(f"{path}/previews/move", json={"stop": "mill", "vehicle": "b"}).json()
    assert (preview["start_s"], preview["extra_cost"]) == (900, 1800 - 200)
    assert [(each["rule"], each["by"]) for each in preview["violations"]] == [("window", 300)]
    assert service.http.get(path).json() == before


@pytest.mark.parametrize(
    ("question", "cause"),
    [({"stop": "west", "vehicle": "b"}, "depot"), ({"stop": "mill", "vehicle": "c"}, "'c'"), ({}, "stop")],
)
def test_a_move_that_makes_no_sense_is_refused(service, path, question, cause):
    response = service.http.post(f"{path}/previews/move", json=question)
    assert response.status_code == 422
    assert cause in response.json()["detail"]


def test_a_qr_code_reads_back_as_its_text(service):
    text = "https://tourline.example/driver#" + "aB3_-" * 9
    rows = service.http.post("/v1/previews/qr-code", json={"text": text}).json()["rows"]
    modules = np.pad([[255 * (module == "0") for module in row] for row in rows], 4, constant_values=255)
    assert zxingcpp.read_barcode(np.kron(modules, np.ones((4, 4))).astype(np.uint8)).text == text
