"""Bodies that are far too large, sent to an API process that has little memory to spare."""

import http.client
import resource
import socket

import pytest

from tests.support.jobs import TWO_STOPS
from tests.support.service import run_service

MIB = 2**20
JSON = {"Content-Type": "application/json"}
EMPTY_OBJECTS = b"[" + b"{}," * 2_000_000 + b"{}]"


@pytest.fixture(scope="module")
def capped():
    if not hasattr(resource, "prlimit"):
        pytest.skip("only Linux caps the memory of a running process")
    with run_service(workers={}) as service:
        service.http.post("/v1/jobs", content=b" " * MIB)  # starts the thread that reads bulky input
        process = service.processes("api")[-1]
        most = process.memory_info().data + 100 * MIB
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (most, most))
        yield service
        assert service.http.post("/v1/jobs", json=TWO_STOPS).status_code == 202
        assert service.processes("api")[-1] == process


@pytest.mark.parametrize(("headers", "status"), [({}, 413), ({"Authorization": "Bearer tl_wrong"}, 401)])
def test_the_refusal_comes_before_the_body_and_ends_the_connection(capped, headers, status):
    lines = ["POST /v1/jobs HTTP/1.1", "Host: localhost", f"Content-Length: {192 * MIB}"]
    lines += [f"{name}: {value}" for name, value in headers.items()]
    with socket.create_connection(("127.0.0.1", capped.port), timeout=30) as connection:
        connection.sendall("\r\n".join([*lines, "", ""]).encode())
        answer = connection.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 %d" % status)
    assert b"Connection: close" in answer


@pytest.mark.parametrize("length", [{"Content-Length": str(192 * MIB)}, {}], ids=["declared", "chunked"])
def test_a_caller_that_sends_everything_before_it_reads_gets_the_refusal(capped, length):
    connection = http.client.HTTPConnection("127.0.0.1", capped.port, timeout=60)
    connection.request("POST", "/v1/jobs", (b" " * MIB for _ in range(192)), JSON | length)
    with connection.getresponse() as answer:
        assert (answer.status, b"MAX_BODY_BYTES" in answer.read()) == (413, True)


def test_a_large_body_that_is_read_keeps_its_connection(capped):
    body = b'{"matrix": [[0]]}' + b" " * MIB
    for content in (body, iter([body])):
        answer = capped.http.post("/v1/jobs", content=content, headers=JSON)
        assert (answer.status_code, answer.headers["Connection"]) == (202, "keep-alive")


@pytest.mark.parametrize("headers", [JSON, {}], ids=["request", "file"])
def test_two_million_vehicles_are_refused_within_the_cap(capped, headers):
    body = b'{"stops": [{"x": 0, "y": 0}], "vehicles": %s}' % EMPTY_OBJECTS
    answer = capped.http.post("/v1/jobs", content=body, headers=headers)
    assert (answer.status_code, "MAX_VEHICLES" in answer.text) == (422, True)


def test_a_valid_request_that_does_not_fit_in_memory_gets_503(capped):
    body = b'{"stops": [{"x": 0, "y": 0, "data": {"mine": %s}}]}' % EMPTY_OBJECTS
    answer = capped.http.post("/v1/jobs", content=body, headers=JSON)
    assert (answer.status_code, "memory" in answer.text) == (503, True)
