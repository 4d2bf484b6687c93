"""What a generator of clients needs of the OpenAPI document. Schemathesis holds the answers to it."""

import re

import jsonschema
import pytest

from tests.support.jobs import EXAMPLE_1, TWO_STOPS
from tourline_api.openapi import document

DOCUMENT = document()
COMMON_HEADERS = {"server", "date", "connection", "content-type", "content-length", "cache-control"}


def fits(value, name):
    schema = {"$ref": f"#/components/schemas/{name}", "components": DOCUMENT["components"]}
    return jsonschema.Draft202012Validator(schema).is_valid(value)


def test_every_operation_has_a_name_of_its_own():
    routes = (DOCUMENT["paths"] | DOCUMENT["webhooks"]).values()
    names = [operation["operationId"] for methods in routes for operation in methods.values()]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z][A-Za-z]+", name) for name in names)


@pytest.mark.parametrize(("cell", "valid"), [(1.5, True), (None, True), ("1", False), (-1, False)])
def test_a_cell_of_the_matrix_is_a_cost_or_null(cell, valid):
    assert fits({"matrix": EXAMPLE_1}, "Request")
    assert fits({"matrix": [[0, cell], [1, 0]]}, "Request") == valid


def test_the_headers_that_are_sent_are_those_that_are_described(service):
    submitted = service.http.post("/v1/jobs?wait=60", json=TWO_STOPS)
    path, known = submitted.headers["Location"], {"If-None-Match": submitted.headers["ETag"]}
    for route, answer in [
        ("/v1/jobs", submitted),
        ("/v1/jobs/{id}", service.http.get(path)),
        ("/v1/jobs/{id}", service.http.get(path, headers=known)),
        ("/v1/jobs/{id}", service.http.get(path, headers={"Authorization": "Bearer tl_wrong"})),
        ("/v1/jobs/{id}/plan.csv", service.http.get(f"{path}/plan.csv")),
        ("/v1/jobs/{id}/cancel", service.http.post(f"{path}/cancel")),
        ("/v1/session", service.http.delete("/v1/session")),
    ]:
        responses = DOCUMENT["paths"][route][answer.request.method.lower()]["responses"]
        described = {name.lower() for name in responses[str(answer.status_code)]["headers"]}
        assert set(answer.headers) - COMMON_HEADERS - {"x-content-type-options"} == described
