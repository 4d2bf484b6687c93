import json
import uuid

import pytest

from tests.support.jobs import long_search
from tests.support.samples import EXAMPLES, TRIANGLE
from tests.support.service import free_port
from tests.support.waiting import eventually


@pytest.fixture
def remote(tourline, service, monkeypatch):
    monkeypatch.setenv("TOURLINE_URL", service.url)
    return tourline


def test_submit_prints_an_id_that_watch_and_status_take(remote):
    (job_id,) = remote("submit", "-", "--name", "Round \x1b[2J", stdin=json.dumps(TRIANGLE)).stdout.split()
    watched = remote("watch", job_id)
    assert watched.exit_code == 0 and "solved: Cost 6, proven optimal" in watched.stderr
    assert rf"Job {job_id} (Round \x1b[2J): solved, revision 1, 3 stops" in watched.stdout
    assert "Saves 54" in watched.stdout and remote("status", job_id).stdout == watched.stdout
    assert json.loads(remote("status", job_id, "--json").stdout)["plan"]["cost"] == 6


def test_a_file_and_its_flags_give_the_same_export_here_and_on_a_service(remote, tmp_path):
    for command in ("solve", "submit"):
        flags = ["--start", "003", "--end", "007", "--skip-bad-rows", "-o", tmp_path / f"{command}.csv"]
        assert remote(command, EXAMPLES / "deliveries.csv", *flags).exit_code == 0
    assert (tmp_path / "submit.csv").read_bytes() == (tmp_path / "solve.csv").read_bytes()


def test_cancel_stops_the_search_and_shows_the_plan_that_is_kept(remote):
    job_id = json.loads(remote("submit", "-", "--json", stdin=json.dumps(long_search(120))).stdout)["id"]
    eventually(lambda: json.loads(remote("status", job_id, "--json").stdout)["plan"])
    result = remote("cancel", job_id)
    assert result.exit_code == 0 and ": cancelled," in result.stdout and "Cost " in result.stdout


def test_a_job_that_fails_exits_1_with_its_reason(remote):
    request = '{"matrix": [[0, null], [null, 0]], "end": "1"}'
    result = remote("submit", "-", "--wait", "--json", stdin=request)
    job = json.loads(result.stdout)
    assert (result.exit_code, job["status"]) == (1, "failed") and job["error"] in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "cannot read 'absent.csv'"),
        ([EXAMPLES / "matrix.csv", "--end", "Moon"], "--end: no stop"),
    ],
)
def test_bad_input_exits_2_as_it_does_for_solve(remote, arguments, cause):
    result = remote("submit", *arguments)
    assert (result.exit_code, result.stdout) == (2, "") and cause in result.stderr


@pytest.mark.parametrize("command", ["status", "watch", "cancel"])
def test_an_unknown_job_is_one_line(remote, command):
    result = remote(command, uuid.uuid4())
    assert result.exit_code == 1 and len(result.stderr.splitlines()) == 1 and "job" in result.stderr


def test_a_service_that_is_not_there_is_named_without_its_password(tourline, monkeypatch):
    monkeypatch.setattr("tourline.cli.remote._RETRY_S", 0)
    address = f"127.0.0.1:{free_port()}"
    result = tourline("status", "any", "--url", f"http://me:hunter2@{address}")
    assert result.exit_code == 1 and f"http://{address} cannot be reached" in result.stderr
    assert "hunter2" not in result.stderr


def test_a_file_of_vehicles_and_an_objective_reach_the_service(remote):
    files = [EXAMPLES / "day.csv", "--vehicles-file", EXAMPLES / "vans.csv"]
    flags = ["--speed-kmh", "20", "--objective", "vehicles", "--time-limit", "0.3", "--wait"]
    result = remote("submit", *files, *flags)
    assert result.exit_code == 0 and "Vehicle van:" in result.stdout and "break lunch" in result.stdout
