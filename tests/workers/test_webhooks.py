"""Every connection here goes to this file's own loopback receiver; other addresses are only judged."""

import queue
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook, WebhookVerificationError

from tests.support.jobs import TWO_STOPS, changed, solved
from tests.support.waiting import eventually
from tourline.store.accounts import Accounts
from tourline.store.database import connect
from tourline_worker.targets import Refused, permitted_addresses
from tourline_worker.webhooks import post


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.calls.put((self.rfile.read(int(self.headers["Content-Length"])), dict(self.headers)))
        self.send_response(self.server.answers.pop(0) if self.server.answers else 204)
        self.send_header("Location", f"{self.server.url}elsewhere")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.answers = queue.Queue(), []
        server.url = f"http://127.0.0.1:{server.server_port}/"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def settled(service, job):
    path = f"/v1/jobs/{job['id']}"
    eventually(lambda: service.http.get(path).json()["webhook"]["state"] != "pending")
    return service.http.get(path).json()["webhook"]


def test_a_webhook_is_signed_retried_and_shown_on_the_job(start_service, receiver):
    service = start_service(workers={"quick": "quick"}, webhook_hosts="127.0.0.1", webhook_retry_s=0.1)
    accounts = Accounts(connect(service.database_url))
    secret, receiver.answers = accounts.webhook_secret("default"), [500, 503]
    job = solved(service.http, TWO_STOPS | {"callback_url": receiver.url})
    calls = [receiver.calls.get(timeout=30) for _ in range(3)]
    for body, headers in calls:
        event = Webhook(secret).verify(body, headers)
        assert (event["type"], event["data"]["id"], event["data"]["plan"]["cost"]) == (
            "job.solved",
            job["id"],
            11,
        )
    assert len({headers["webhook-id"] for _, headers in calls}) == 1
    assert settled(service, job).items() >= {"state": "delivered", "attempts": 3, "last_error": None}.items()
    resumed = service.http.get(f"/v1/jobs/{job['id']}/events", headers={"Last-Event-ID": str(job["version"])})
    assert resumed.status_code == 204

    rotated = accounts.webhook_secret("default", rotate=True)
    changed(service.http, job, visited=["1"])
    call = receiver.calls.get(timeout=30)
    assert Webhook(rotated).verify(*call)["data"]["revision"] == 2
    with pytest.raises(WebhookVerificationError):
        Webhook(secret).verify(*call)


def test_by_default_a_loopback_target_is_not_called_and_the_job_says_why(service, receiver):
    state = settled(service, solved(service.http, TWO_STOPS | {"callback_url": receiver.url}))
    assert state["state"] == "failed"
    assert "TOURLINE_WEBHOOK_HOSTS" in state["last_error"]
    assert receiver.calls.empty()


def test_a_name_is_resolved_once_and_judged_by_its_address(receiver):
    url, asked = f"http://dispatch.test:{receiver.server_port}/", []

    def resolver(host):
        asked.append(host)
        return ["127.0.0.1"]

    assert "private" in post(url, b"{}", {}, [], resolver)[0]
    assert receiver.calls.empty()
    assert post(url, b"{}", {}, ["dispatch.test"], resolver) == (None, False)
    assert asked == ["dispatch.test"] * 2
    assert receiver.calls.get_nowait()[1]["Host"] == f"dispatch.test:{receiver.server_port}"


def test_a_redirect_is_not_followed(receiver):
    receiver.answers = [307]
    assert "redirects are not followed" in post(receiver.url, b"{}", {}, ["127.0.0.0/8"])[0]
    assert receiver.calls.qsize() == 1


@pytest.mark.parametrize(
    "address",
    [
        *(
            "127.0.0.2",
            "0.0.0.0",
            "10.1.2.3",
            "172.16.0.1",
            "192.168.0.1",
            "169.254.0.1",
            "100.64.0.1",
            "224.0.0.1",
        ),
        *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::"),
    ],
)
def test_an_address_that_is_not_public_is_never_permitted(address):
    with pytest.raises(Refused):
        permitted_addresses("dispatch.test", 443, ["other.test", "192.0.2.0/24"], lambda _: [address])
    assert permitted_addresses("dispatch.test", 443, [], lambda _: [address, "11.0.0.1"]) == ["11.0.0.1"]
