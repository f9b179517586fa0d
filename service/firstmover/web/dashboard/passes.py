"""Signed, expiring proofs that their bearer knew the leader's key. Any process can check one."""

import hashlib
import hmac
import re
import secrets
import time
from functools import cache
from typing import Literal

Purpose = Literal["cookie", "link"]

LIFETIME_SECONDS: dict[Purpose, int] = {"cookie": 13 * 3600, "link": 3600}

_PASS = re.compile(r"(([0-9]{1,12})\.[0-9a-f]{16})\.([0-9a-f]{64})")


@cache
def _secret(key: str) -> bytes:
    # Slow, because a key may be a chosen one, and a pass would let its holder test guesses.
    material = key.encode(errors="replace")
    return hashlib.pbkdf2_hmac("sha256", material, b"firstmover dashboard", 200_000)


def _signature(key: str, purpose: str, text: str) -> str:
    return hmac.new(_secret(key), f"{purpose} {text}".encode(), "sha256").hexdigest()


def issue(key: str, purpose: Purpose, now: float | None = None) -> str:
    expiry = int(time.time() if now is None else now) + LIFETIME_SECONDS[purpose]
    claim = f"{expiry}.{secrets.token_hex(8)}"
    return f"{claim}.{_signature(key, purpose, claim)}"


def seconds_left(key: str, purpose: Purpose, offered: str) -> float:
    """Zero for a pass that has expired, or that this key did not sign."""
    parts = _PASS.fullmatch(offered)
    if not parts or not hmac.compare_digest(parts[3], _signature(key, purpose, parts[1])):
        return 0
    return max(int(parts[2]) - time.time(), 0)


def csrf_token(key: str, cookie: str) -> str:
    return _signature(key, "csrf", cookie)


def sign_in_link(base_url: str, key: str, path: str) -> str:
    """Signs in and opens `path`. The pass is in the fragment, which no browser sends or refers."""
    return f"{base_url}/dashboard/sign-in?next={path}#{issue(key, 'link')}"
