"""Who can open a join link."""

from contextlib import suppress
from ipaddress import ip_address
from urllib.parse import urlsplit


def is_only_local(url: str) -> bool:
    """Whether the address names the computer that opens it, so that no other reaches the server."""
    host = (urlsplit(url).hostname or "").rstrip(".")
    with suppress(ValueError):
        return ip_address(host).is_loopback or ip_address(host).is_unspecified
    return host.rpartition(".")[2] == "localhost"
