"""Delivers webhooks in the Standard Webhooks form, at least once each."""

import logging
import ssl
import threading
from collections.abc import Sequence
from datetime import UTC, datetime
from functools import cache

import httpx
import sqlalchemy as sa
from standardwebhooks import Webhook

from tourline.settings import Settings
from tourline.store import outbox
from tourline.store.accounts import Accounts
from tourline.store.signals import Signals
from tourline_worker.targets import Refused, Resolver, permitted_addresses, resolve

TIMEOUT_S = 10.0
MOST_ATTEMPTS = 10
LONGEST_PAUSE_S = 6 * 3600
AT_ONCE = 16
log = logging.getLogger(__name__)


class WebhookSender:
    def __init__(self, engine: sa.Engine, signals: Signals, settings: Settings) -> None:
        self._engine, self._signals, self._settings = engine, signals, settings
        self._sending: list[threading.Thread] = []

    def send_due(self) -> bool:
        """Start the deliveries that are due, each in a thread; return whether more may be waiting."""
        self._sending = [thread for thread in self._sending if thread.is_alive()]
        room = AT_ONCE - len(self._sending)
        due = outbox.take_due(self._engine, room, lease_s=3 * TIMEOUT_S) if room else []
        for owed in due:
            self._sending.append(threading.Thread(target=self._deliver, args=(owed,), daemon=True))
            self._sending[-1].start()
        return len(due) == room

    def _deliver(self, owed: sa.Row) -> None:
        where = {"job": owed.job_id, "revision": owed.revision, "attempt": owed.attempts}
        try:
            headers = signed(Accounts(self._engine).webhook_secret(owed.account), owed)
            error, may_pass = post(owed.callback_url, owed.body, headers, self._settings.webhook_hosts)
            pause_s = min(LONGEST_PAUSE_S, self._settings.webhook_retry_s * 4 ** min(owed.attempts - 1, 20))
            again = may_pass and owed.attempts < MOST_ATTEMPTS
            outbox.settle(self._engine, self._signals, owed, error, pause_s if again else None)
        except Exception:
            log.exception("webhook interrupted; it will be tried again", extra=where)
            return
        if again:
            self._signals.count({"webhook_retries": 1})
        log.info("webhook %s", error or "delivered", extra=where)


def signed(secret: str, owed: sa.Row) -> dict[str, str]:
    """The id is the same on every attempt, so that a receiver can tell a repeat."""
    message_id, now = f"msg_{owed.job_id}_{owed.revision}", datetime.now(UTC)
    return {
        "webhook-id": message_id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message_id, now, owed.body.decode()),
    }


def post(
    url: str, body: bytes, headers: dict[str, str], allowed: Sequence[str], resolver: Resolver = resolve
) -> tuple[str | None, bool]:
    """Return what went wrong, if anything, and whether to try again. Redirects are not followed."""
    try:
        target = httpx.URL(url)
        host = target.raw_host.decode()
        port = target.port or (443 if target.scheme == "https" else 80)
        status = _send(target, permitted_addresses(host, port, allowed, resolver), body, headers)
    except Refused as refusal:
        return f"not sent: {refusal}", False
    except (httpx.InvalidURL, ValueError):
        return "not sent: the callback_url is not a valid URL", False
    except (httpx.HTTPError, OSError, RuntimeError) as error:
        return f"not delivered: the receiver does not answer ({type(error).__name__})", True
    if 200 <= status < 300:
        return None, False
    redirect = "; redirects are not followed" if 300 <= status < 400 else ""
    return f"not delivered: the receiver answered {status}{redirect}", status != 410


def _send(target: httpx.URL, addresses: list[str], body: bytes, headers: dict[str, str]) -> int:
    headers = headers | {
        "Host": target.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": "Tourline",
    }
    extensions = {
        "sni_hostname": target.raw_host.decode()
    }  # the certificate must be the name's, not the address's
    # No proxy from the environment: it would connect to an address that nobody has checked.
    with httpx.Client(
        timeout=httpx.Timeout(TIMEOUT_S, connect=3), trust_env=False, verify=_trust()
    ) as client:
        cut_off = threading.Timer(2 * TIMEOUT_S, client.close)  # a receiver may answer a byte at a time
        cut_off.daemon = True
        cut_off.start()
        try:
            for address in addresses:
                url = target.copy_with(host=address)
                try:
                    with client.stream(
                        "POST", url, content=body, headers=headers, extensions=extensions
                    ) as answer:
                        return answer.status_code
                except (httpx.ConnectError, httpx.ConnectTimeout):
                    if address == addresses[-1]:
                        raise
        finally:
            cut_off.cancel()
    raise OSError("the host has no address")


@cache
def _trust() -> ssl.SSLContext:
    return httpx.create_ssl_context()
