"""The client against answers that a healthy service does not give."""

import json
import pickle

import pytest

from tests.support.relay import hang_up, reply
from tests.support.samples import TRIANGLE
from tourline import Client, InvalidRequest, ServiceError


def job(version=1, status="running", **more):
    times = {"created_at": "2027-01-04T08:00:00Z", "started_at": None, "finished_at": None}
    rest = {"name": None, "revision": 1, "stop_count": 3, "error": None, "progress": [], "plan": None}
    return {"id": "j", "version": version, "status": status, **times, **rest, **more}


def event(document, kind="update", newline="\n"):
    lines = [
        f"event: {kind}",
        f"id: {document['version']}",
        f"data: {json.dumps(document, ensure_ascii=False)}",
    ]
    return newline.join([*lines, "", ""])


def stream_of(*events):
    return reply(200, headers={"Content-Type": "text/event-stream"}, content="".join(events).encode())


def test_every_attempt_carries_the_same_idempotency_key_and_every_submission_its_own(stand_in):
    stand_in.script, stand_in.default = [hang_up, reply(503), reply(429)], reply(202, json=job())
    client = Client(stand_in.url, "secret\n")
    client.submit(TRIANGLE)
    client.submit(TRIANGLE)
    *attempts, other = (call.headers["Idempotency-Key"] for call in stand_in.calls)
    assert attempts == attempts[:1] * 4 and other not in attempts
    assert {call.headers["Authorization"] for call in stand_in.calls} == {"Bearer secret"}


def test_the_pause_that_the_service_asks_for_is_kept(stand_in, monkeypatch):
    pauses = []
    monkeypatch.setattr("tourline.client.connection.time.sleep", pauses.append)
    stand_in.script = [reply(429, headers={"Retry-After": "7"}), reply(200, json=job())]
    Client(stand_in.url).get("j")
    assert 7 in pauses


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        (reply(401, json={"detail": "the key is revoked"}), 401, "the key is revoked"),
        (reply(429, json={"detail": "too many"}, headers={"Retry-After": "3600"}), 429, "too many"),
        (reply(404, text="<h1>Not here</h1>"), 404, "HTTP 404"),
        (reply(200, text="<h1>Welcome</h1>"), None, "not a Tourline service's"),
    ],
)
def test_what_will_not_pass_is_not_repeated(stand_in, answer, status, message):
    stand_in.default = answer
    with pytest.raises(ServiceError, match=message) as failure:
        Client(stand_in.url).get("j")
    assert pickle.loads(pickle.dumps(failure.value)).status == status and len(stand_in.calls) == 1


@pytest.mark.parametrize("answer", [hang_up, reply(503), stream_of()])
def test_retries_end(stand_in, answer):
    stand_in.default = answer
    with pytest.raises(ServiceError):
        list(Client(stand_in.url, retry_s=0.3).stream("j"))
    assert len(stand_in.calls) > 1


def test_a_stream_resumes_after_its_last_whole_event(stand_in):
    stand_in.script = [
        stream_of(event(job(1)), ": still here\n\n", event(job(2))[:-20]),
        reply(502),
        stream_of(event(job(1)), event(job(3, "solved"), "done", newline="\r\n")),
    ]
    assert [update.version for update in Client(stand_in.url).stream("j")] == [1, 3]
    assert [call.headers.get("Last-Event-ID") for call in stand_in.calls] == [None, "1", "1"]


def test_a_stream_ends_when_nothing_is_left(stand_in):
    stand_in.script = [stream_of(event(job(1))), reply(204)]
    assert len(list(Client(stand_in.url).stream("j"))) == 1


def test_new_fields_new_events_and_any_text_are_accepted(stand_in):
    name = "line\u2028separator\x85" + "é" * 100_000
    later = job(2, "solved", name=name, weather="fair")
    stand_in.script = [stream_of("event: forecast\ndata: rain\n\n", event(later, "done"))]
    assert [update.name for update in Client(stand_in.url).stream("j")] == [name]


def test_an_id_stays_one_part_of_the_path_under_the_url_s_prefix(stand_in):
    stand_in.default = reply(200, json=job())
    Client(f"{stand_in.url}/routing").get("../a?b#c")
    assert stand_in.calls[0].path == "/routing/v1/jobs/..%2Fa%3Fb%23c"


@pytest.mark.parametrize(
    "mistake",
    [
        lambda url: Client("localhost:8000"),
        lambda url: Client(url, "two\nlines"),
        lambda url: Client(url).delete(".."),
        lambda url: Client(url).get(""),
        lambda url: Client(url).submit("stops.csv"),
        lambda url: Client(url).submit(TRIANGLE, idempotency_key="clé"),
    ],
)
def test_a_caller_s_mistake_is_refused_before_anything_is_sent(stand_in, mistake):
    with pytest.raises(InvalidRequest):
        mistake(stand_in.url)
    assert stand_in.calls == []


def test_a_proxy_is_not_asked_for_loopback(stand_in, monkeypatch):
    monkeypatch.setenv("HTTP_PROXY", stand_in.url)
    for name in ("NO_PROXY", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    stand_in.default = reply(200, json=job())
    Client(stand_in.url).get("j")
    assert stand_in.calls[0].path == "/v1/jobs/j"  # a proxy would be sent the whole URL
