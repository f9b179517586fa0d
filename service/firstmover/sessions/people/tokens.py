"""Random names and secrets."""

import hashlib
import secrets


def new_id() -> str:
    """A random name for a session, a slot or a request."""
    return secrets.token_hex(10)


def new_secret(kind: str) -> str:
    """A random token of this kind."""
    # The prefix tells the kinds apart, and keeps a secret from starting with a flag's hyphen.
    return f"{kind}_{secrets.token_urlsafe(24)}"


def digest(text: str) -> str:
    """A plain hash is enough for secrets that are random rather than chosen."""
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()


def matches(offered: str, secret: str) -> bool:
    """Whether they are equal, in a time that tells nothing of the secret."""
    return secrets.compare_digest(digest(offered), digest(secret))
