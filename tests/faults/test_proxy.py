"""The service behind Debian's nginx, configured as the manual says."""

import re
import ssl
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from tests.support.data import ROOT
from tests.support.jobs import TWO_STOPS, events
from tests.support.programs import listening, make_certificate, program, server_folder
from tests.support.service import free_port, run_service
from tests.support.waiting import eventually
from tourline.store import database
from tourline.store.accounts import Accounts

AROUND = """
daemon off;
pid nginx.pid;
events {}
http {
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    %s
}
"""


@pytest.fixture(scope="module")
def service():
    """It has no worker, so its jobs never end by themselves."""
    with run_service(workers={}, max_body_bytes=4 * 2**20) as running:
        with database.opened(running.database_url) as engine:
            running.key = Accounts(engine).create_key("north")
        yield running


@pytest.fixture(scope="module")
def proxied(service):
    server, port = (
        re.search(r"```nginx\n(.*?)```", (ROOT / "docs/running.md").read_text(), re.S)[1],
        free_port(),
    )
    with server_folder() as folder:
        certificate, key = make_certificate(folder, "localhost")
        for written, here in {
            "listen 443": f"listen 127.0.0.1:{port}",
            "/etc/ssl/tourline.pem": certificate,
            "/etc/ssl/tourline.key": key,
            "http://127.0.0.1:8000": service.url,
        }.items():
            assert written in server
            server = server.replace(written, str(here))
        (folder / "nginx.conf").write_text(AROUND % server)
        with (
            listening([program("nginx"), "-p", folder, "-c", "nginx.conf", "-e", "stderr"], port, folder),
            httpx.Client(
                base_url=f"https://localhost:{port}",
                headers={"Authorization": f"Bearer {service.key}"},
                verify=ssl.create_default_context(cafile=certificate),
                timeout=90,
                trust_env=False,
            ) as http,
        ):
            yield http


def test_a_stream_passes_each_event_as_it_comes(proxied):
    path = proxied.post("/v1/jobs", json=TWO_STOPS).headers["Location"]
    with proxied.stream("GET", f"{path}/events") as response:
        stream = events(response)
        assert next(stream)[0] == "update"
        proxied.post(f"{path}/cancel")
        assert next(stream)[0] == "done"


def test_the_limit_on_bodies_is_tourlines_own(proxied):
    def sent(mebibytes):
        return proxied.post("/v1/jobs", content=b'{"matrix": [[0]]}' + b" " * mebibytes * 2**20)

    assert sent(3).status_code == 202
    refusal = sent(16)
    assert (refusal.status_code, "MAX_BODY_BYTES" in refusal.text) == (413, True)


def test_a_browser_signs_in_and_gets_a_secure_cookie(proxied, service):
    origin = {"Origin": str(proxied.base_url).rstrip("/")}
    assert (
        "Secure"
        in proxied.post("/v1/session", json={"key": service.key}, headers=origin).headers["Set-Cookie"]
    )


def test_a_drivers_link_has_the_proxys_name_and_works_through_it(proxied):
    path = proxied.post("/v1/jobs", json=TWO_STOPS | {"vehicles": [{"id": "/a b"}]}).headers["Location"]
    page, _, token = proxied.post(f"{path}/vehicles/%2Fa%20b/link").json()["url"].partition("#")
    assert page == str(proxied.base_url.join("/driver"))
    route = proxied.get("/v1/driver/route", headers={"Authorization": f"Bearer {token}"}).json()
    assert (route["vehicle"], route["visits"]) == ("/a b", [])


def test_the_longest_wait_is_answered_before_nginx_gives_up_even_if_postgres_freezes(proxied, service):
    with ThreadPoolExecutor(1) as caller:
        waiting = caller.submit(proxied.post, "/v1/jobs?wait=60", json=TWO_STOPS | {"name": "patient"})
        [job] = eventually(lambda: proxied.get("/v1/jobs?q=patient").json()["jobs"])
        with service.frozen("postgres"):
            answer = waiting.result()
    assert (answer.status_code, answer.json()["id"]) == (202, job["id"])
    eventually(lambda: proxied.get("/readyz").status_code == 200)
