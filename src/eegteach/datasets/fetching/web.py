"""Requests that are tried again when they fail for a passing reason."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

import requests

from eegteach.support.errors import UserError
from eegteach.support.progress import log

T = TypeVar("T")
ATTEMPTS = 6
FIRST_WAIT_S = 2.0
TIMEOUT_S = 60


class Transient(Exception):
    """A failure that another attempt may not meet."""


def ask(url: str, query: Any = None, **headers: str) -> requests.Response:
    """A `query` is posted as JSON."""
    headers["Accept-Encoding"] = "identity"  # Ranges count bytes as sent.
    response = requests.request(
        "POST" if query else "GET", url, json=query, headers=headers, stream=True, timeout=TIMEOUT_S
    )
    if response.status_code in (408, 429) or response.status_code >= 500:
        raise Transient(f"the server answered {response.status_code}")
    if not response.ok:
        raise UserError(f"{url} answered {response.status_code}. Check dataset.base_url.")
    return response


def retrying(url: str, attempt: Callable[[], T], reached: Callable[[], int] = lambda: 0) -> T:
    """Try with ever longer waits. An attempt that got further than any before is no failure."""
    failures, furthest = 0, reached()
    while True:
        try:
            return attempt()
        except (Transient, requests.RequestException) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise UserError(
                    f"The certificate of {url} cannot be verified. Set REQUESTS_CA_BUNDLE to a "
                    "file that also holds the site's intermediate certificate."
                ) from error
            reason = str(error) if isinstance(error, Transient) else "the connection failed"
        failures, furthest = 0 if reached() > furthest else failures + 1, max(furthest, reached())
        if failures == ATTEMPTS:
            raise UserError(
                f"{url} could not be fetched in {ATTEMPTS} attempts: {reason}. Run again later, "
                "or put the dataset's files in dataset.path yourself."
            )
        log.warning("%s: %s. Trying again.", url, reason)
        time.sleep(FIRST_WAIT_S * 2 ** max(failures - 1, 0))
