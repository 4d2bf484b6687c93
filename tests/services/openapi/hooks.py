"""Loaded by schemathesis: keeps its requests on this machine, finite, and aimed at jobs that exist."""

import os

import httpx
import schemathesis

STOPS = [{"lat": 43.73, "lon": 7.41 + step / 1000} for step in range(4)]
service = httpx.Client(base_url=os.environ["SERVICE_URL"], trust_env=False, timeout=60)


@schemathesis.hook
def before_call(context, case, kwargs):
    for part in (case.query, case.body):
        if isinstance(part, dict):
            part.pop("callback_url", None)
    if case.query and str(case.query.get("follow")).lower() in ("true", "1"):
        case.query["follow"] = "false"
    if case.query and isinstance(wait := case.query.get("wait"), int | float) and wait > 1:
        case.query["wait"] = 1
    # This service has no road server, for which VROOM's status is 500.
    if case.path.startswith("/vroom") and isinstance(case.body, dict):
        case.body |= {"matrices": {"car": {"durations": [[0]]}}, "options": {}}
    # A generated id would meet nothing but 404.
    if "id" in (case.path_parameters or {}) and case.meta and case.meta.generation.mode.is_positive:
        case.path_parameters["id"] = service.post("/v1/jobs?wait=30", json={"stops": STOPS}).json()["id"]


@schemathesis.hook
def filter_case(context, case):
    """The diagonal of a matrix is ignored whatever it holds, which no schema can say."""
    rows = case.body.get("matrix") if isinstance(case.body, dict) else None
    if not isinstance(rows, list):
        return True
    diagonal = [row[at] for at, row in enumerate(rows) if isinstance(row, list) and at < len(row)]
    return all(cell is None or (type(cell) in (int, float) and 0 <= cell <= 1e12) for cell in diagonal)
