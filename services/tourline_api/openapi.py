"""The OpenAPI document. Schemas come from the model's types; a test holds its paths equal to the routes."""

from datetime import datetime
from http import HTTPStatus
from importlib.metadata import PackageNotFoundError, version
from typing import Annotated, Any

import msgspec

from tourline.formats import EXPORTS, FileOptions
from tourline.formats.options import VEHICLES_FILE_HELP
from tourline.model.job import ENDED, UNFINISHED, Job, JobPage, JobSummary, Stats
from tourline.model.request import MAX_COST, Change, KnownAddress, Request, doc
from tourline_api.inputs import MAX_WAIT_S
from tourline_api.jobs import MAX_PAGE, PAGE
from tourline_api.problems import HEADERS, ProblemDetails
from tourline_api.session import Session, SignIn

Json = dict[str, Any]


class WebhookEvent(msgspec.Struct):
    """What a `callback_url` is sent when a revision ends."""

    type: Annotated[str, doc("job.solved, job.failed or job.cancelled.")]
    timestamp: Annotated[datetime, doc("When the revision ended.")]
    data: JobSummary


_TYPES = (
    *(Request, Change, KnownAddress, SignIn, FileOptions),
    *(Job, JobPage, Stats, Session, ProblemDetails, WebhookEvent),
)
_TEXT, _FILE = {"type": "string"}, {"type": "string", "format": "binary"}
_EVENT = {"type": "object", "properties": {"event": _TEXT, "id": _TEXT, "data": _TEXT}}
_HEALTH = {"type": "object", "properties": {"status": _TEXT}, "required": ["status"]}
_HEADERS = {
    "Content-Disposition": (_TEXT, "A name for the file."),
    "ETag": (_TEXT, "The job's `version` in quotes, for `If-None-Match`."),
    "Location": (_TEXT, "The job's path."),
    "Retry-After": ({"type": "integer"}, "Seconds to wait before trying again."),
    "Set-Cookie": (_TEXT, "Sets or clears the dashboard's cookie."),
    "WWW-Authenticate": (_TEXT, "`Bearer`."),
}
_EXAMPLE = {
    "stops": [{"lat": 43.731, "lon": 7.420}, {"lat": 43.740, "lon": 7.428}, {"lat": 43.735, "lon": 7.413}]
}


def document() -> Json:
    _, schemas = msgspec.json.schema_components(_TYPES, ref_template="#/components/schemas/{name}")
    cost = {"type": ["number", "null"], "minimum": 0, "maximum": MAX_COST}
    for matrix in (schemas["Request"]["properties"]["matrix"], *schemas["Matrices"]["properties"].values()):
        matrix |= {"type": ["array", "null"], "minItems": 1, "items": {"type": "array", "items": cost}}
    file_options = schemas.pop("FileOptions")["properties"]
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Tourline",
            "version": _version(),
            "description": "Route planning as jobs. Answers may gain fields, event types and values.",
        },
        "security": [{"key": []}, {}],
        "paths": _job_paths(file_options) | _address_paths() | _other_paths(),
        "webhooks": {"revisionEnded": {"post": _webhook()}},
        "components": {"schemas": schemas, "securitySchemes": {"key": {"type": "http", "scheme": "bearer"}}},
    }


def _job_paths(file_options: Json) -> Json:
    job_id = _parameter("id", "path", {"type": "string", "format": "uuid"}, "The job.") | {"required": True}
    wait_text = f"Hold the answer until the job has ended, for so many seconds and {MAX_WAIT_S:g} at most."
    wait = _parameter("wait", "query", {"type": "number", "minimum": 0}, wait_text)
    revision = _parameter("revision", "query", _count(2**31 - 1), "An earlier revision.")
    once = _parameter(
        "Idempotency-Key",
        "header",
        _TEXT | {"minLength": 1},
        "A repeat has no second effect. Up to 255 characters, bare or in quotes.",
    )
    last_event = _parameter("Last-Event-ID", "header", _TEXT, "The last event that was read.")
    accepted = {
        200: _json(Job, "Ended within `wait`.") | _headers("ETag", "Location"),
        202: _json(Job, "Committed; it will run.") | _headers("ETag", "Location"),
    }
    stream = {200: _answer("Server-sent events.", "text/event-stream", _EVENT)}
    options = [
        _parameter(name, "query", _given(s), s.get("description", "")) for name, s in file_options.items()
    ]
    form = {"file": _FILE, "vehicles_file": _FILE | {"description": VEHICLES_FILE_HELP}}
    form |= {name: _given(schema) for name, schema in file_options.items()}
    bodies = {
        "application/json": {"schema": _ref(Request), "example": _EXAMPLE},
        "multipart/form-data": {"schema": {"type": "object", "properties": form, "required": ["file"]}},
        "application/octet-stream": {"schema": _FILE},
    }
    filters = [
        _parameter("status", "query", _TEXT | {"enum": [*UNFINISHED, *ENDED]}, "Only jobs in this state."),
        _parameter("q", "query", _TEXT, "Part of a name, or a whole id."),
        _parameter("limit", "query", _count(MAX_PAGE) | {"default": PAGE}, "Jobs on a page."),
        _parameter("cursor", "query", _TEXT, "The `next` of the page before."),
    ]
    etag = _parameter("If-None-Match", "header", _TEXT, "An earlier answer's ETag.")
    follow = _parameter("follow", "query", {"type": "boolean"}, "Stay open across revisions.")
    with_matrix = _parameter("matrix", "query", {"type": "boolean", "default": True}, "Include the matrix.")
    one, writing = "/v1/jobs/{id}", (400, 413, 415, 429)
    job = _json(Job, "The job.")
    paths = {
        "/v1/jobs": {
            "post": _operation(
                "submitJob",
                "Submit a request or a file",
                accepted,
                [wait, once, *options],
                (*writing, 404),
                bodies,
            ),
            "get": _operation(
                "listJobs", "List jobs, newest first", {200: _json(JobPage, "A page.")}, filters
            ),
        },
        one: {
            "get": _operation(
                "getJob",
                "Read a job; an earlier revision has no ETag",
                {200: job | _headers("ETag", required=False), 304: _answer("Unchanged.") | _headers("ETag")},
                [job_id, wait, revision, etag],
            ),
            "delete": _operation(
                "deleteJob", "Delete a job and its data", {204: _answer("Deleted.")}, [job_id]
            ),
        },
        f"{one}/events": {
            "get": _operation(
                "followJob",
                "Follow a job: `update` and `done` events, each with the whole job, or `deleted`",
                stream | {204: _answer("Nothing is left to send.")},
                [job_id, follow, last_event],
            )
        },
        f"{one}/changes": {
            "post": _operation(
                "changeJob",
                "Re-plan on the road",
                accepted,
                [job_id, wait, once],
                (*writing, 409),
                _body(Change),
            )
        },
        f"{one}/cancel": {
            "post": _operation(
                "cancelJob", "Stop the search and keep the best plan", {200: job | _headers("ETag")}, [job_id]
            )
        },
        f"{one}/request": {
            "get": _operation(
                "getRequest",
                "Read the current request",
                {200: _json(Request, "The request.")},
                [job_id, with_matrix],
            )
        },
        "/v1/events": {
            "get": _operation(
                "followJobs", "Follow all jobs: `job` summaries and `deleted` ids", stream, [last_event]
            )
        },
    }
    for extension, export in EXPORTS.items():
        paths[f"{one}/plan.{extension}"] = {
            "get": _operation(
                f"export{extension.title()}",
                f"Export as .{extension}",
                {200: _file(export.media_type.partition(";")[0])},
                [job_id, revision],
                (409,),
            )
        }
    return _tagged("jobs", paths)


def _address_paths() -> Json:
    which = [
        _parameter("address", "query", _TEXT, "The address to forget."),
        _parameter("all", "query", {"type": "boolean"}, "In place of `address`: all of the account's."),
    ]
    remembered, forgotten = {204: _answer("Remembered.")}, {204: _answer("Forgotten, or never known.")}
    methods = {
        "put": _operation(
            "setAddress", "Say where an address is", remembered, [], (400, 413, 415), _body(KnownAddress)
        ),
        "delete": _operation("forgetAddress", "Have an address looked up again", forgotten, which),
    }
    return _tagged("addresses", {"/v1/addresses": methods})


def _other_paths() -> Json:
    session, healthy = _json(Session, "The caller."), {200: _answer("Yes.", "application/json", _HEALTH)}
    metrics, cookie = {200: _answer("The metrics.", "text/plain", _TEXT)}, _headers("Set-Cookie")
    sign_in = _operation(
        "signIn", "Trade a key for a cookie", {200: session | cookie}, [], (400, 413, 415), _body(SignIn)
    )
    keyless: Json = {"security": []}
    paths = {
        "/v1/stats": {"get": _operation("getStats", "Count the queue", {200: _json(Stats, "The figures.")})},
        "/v1/session": {
            "get": _operation("getSession", "Name the caller's account", {200: session}),
            "post": sign_in | keyless,
            "delete": _operation("signOut", "Sign out", {204: _answer("Signed out.") | cookie}) | keyless,
        },
        "/metrics": {"get": _operation("getMetrics", "Prometheus metrics", metrics)},
        "/healthz": {"get": _operation("getHealth", "Is this process alive?", healthy) | keyless},
        "/readyz": {
            "get": _operation("getReadiness", "Does Postgres take writes, and Redis answer?", healthy)
            | keyless
        },
    }
    return _tagged("service", paths)


def _webhook() -> Json:
    headers = {
        "webhook-id": "The same on every attempt, so that a repeat can be told.",
        "webhook-timestamp": "When this attempt was made, in seconds since 1970.",
        "webhook-signature": "Signatures in the Standard Webhooks form, with spaces between.",
    }
    return {
        "operationId": "revisionEnded",
        "summary": "Sent to the request's `callback_url` when a revision ends",
        "security": [],
        "parameters": [
            _parameter(name, "header", _TEXT, text) | {"required": True} for name, text in headers.items()
        ],
        "requestBody": {"required": True, "content": _body(WebhookEvent)},
        "responses": {
            "2XX": _answer("Delivered."),
            "410": _answer("Not wanted; it is not sent again."),
            "default": _answer("It is sent again later."),
        },
    }


def _tagged(tag: str, paths: Json) -> Json:
    """Generators make one module or class of the operations that share a tag."""
    return {
        path: {method: operation | {"tags": [tag]} for method, operation in methods.items()}
        for path, methods in paths.items()
    }


def _operation(
    name: str,
    summary: str,
    answers: dict[int, Json],
    parameters: list[Json] | None = None,
    errors: tuple[int, ...] = (),
    bodies: Json | None = None,
) -> Json:
    errors += (401, 403, 422, 503) + (404,) * any(p["in"] == "path" for p in parameters or ())
    refusals = {
        code: _answer(HTTPStatus(code).phrase, "application/problem+json", _ref(ProblemDetails))
        | _headers(*HEADERS.get(code, ()))
        for code in errors
    }
    responses = {str(code): answer for code, answer in sorted((answers | refusals).items())}
    operation = {
        "operationId": name,
        "summary": summary,
        "parameters": parameters or [],
        "responses": responses,
    }
    return operation | ({"requestBody": {"required": True, "content": bodies}} if bodies else {})


def _parameter(name: str, place: str, schema: Json, description: str) -> Json:
    return {"name": name, "in": place, "schema": schema, "description": description}


def _given(schema: Json) -> Json:
    """Return an optional field's schema without its null, which a query cannot express."""
    choices = [choice for choice in schema.get("anyOf", ()) if choice.get("type") != "null"]
    return choices[0] if len(choices) == 1 else {"anyOf": choices} if choices else schema


def _answer(description: str, media_type: str | None = None, schema: Json | None = None) -> Json:
    return {"description": description} | (
        {"content": {media_type: {"schema": schema}}} if media_type else {}
    )


def _headers(*names: str, required: bool = True) -> Json:
    described = {
        name: {"schema": _HEADERS[name][0], "description": _HEADERS[name][1], "required": required}
        for name in names
    }
    return {"headers": described} if names else {}


def _file(media_type: str) -> Json:
    schema = {"type": "object"} if media_type.endswith("json") else _TEXT if "text/" in media_type else _FILE
    return _answer("The plan.", media_type, schema) | _headers("Content-Disposition")


def _json(shape: type, description: str) -> Json:
    return _answer(description, "application/json", _ref(shape))


def _body(shape: type) -> Json:
    return {"application/json": {"schema": _ref(shape)}}


def _ref(shape: type) -> Json:
    return {"$ref": f"#/components/schemas/{shape.__name__}"}


def _count(most: int) -> Json:
    return {"type": "integer", "minimum": 1, "maximum": most}


def _version() -> str:
    try:
        return version("tourline")
    except PackageNotFoundError:
        return "unpackaged"
