"""The server's settings. Each is also a FIRSTMOVER_* environment variable."""

import difflib
import os
import re
from ipaddress import IPv6Network, ip_network
from pathlib import Path
from typing import Any, Literal
from urllib.parse import urlsplit

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from firstmover.api.throttle import MAX_FAILED_LOGINS, MAX_JOINS
from firstmover.game.errors import InputError, describe
from firstmover.server.keys import checked

PREFIX = "FIRSTMOVER_"

_ORIGIN = r"https?://([a-z0-9_.-]+|\[[0-9a-f:]+\])(:\d{1,5})?"
_PATH = r"(/[a-z0-9_~-][a-z0-9_.~-]*)*"
# For a service named firstmover or firstmover-xxx, Kubernetes sets FIRSTMOVER[_XXX]_PORT to its
# address. It sets longer names too, but none of those is a setting or near one.
_SERVICE_ADDRESS = re.compile(r"(tcp|udp|sctp)://\S+")
_IPV4_MAPPED = 0xFFFF << 32


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix=PREFIX, env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65_535)
    database: str = Field(default="sqlite:///firstmover.db", repr=False)
    workers: int = Field(default=1, ge=1, le=256)
    api_key: str | None = Field(default=None, repr=False)
    key_file: Path = Path("firstmover.key")
    public_url: str | None = None
    trusted_proxies: str = "127.0.0.1,::1"
    cors_origins: str = ""
    max_failed_logins: int = Field(default=MAX_FAILED_LOGINS, ge=1, le=10**9)
    max_joins: int = Field(default=MAX_JOINS, ge=1, le=10**9)
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    log_format: Literal["auto", "json", "text"] = "auto"

    @field_validator("port", mode="before")
    @classmethod
    def _is_no_service_link(cls, port: Any) -> Any:
        inherited = port == os.environ.get(PREFIX + "PORT")
        if inherited and _SERVICE_ADDRESS.fullmatch(port):
            return cls.model_fields["port"].default
        return port

    @field_validator("log_level", "log_format", mode="before")
    @classmethod
    def _any_case(cls, word: str) -> str:
        return word.strip().lower()

    @field_validator("api_key")
    @classmethod
    def _fits_a_header(cls, key: str | None) -> str | None:
        return None if key is None else checked(key, "")

    @field_validator("public_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        url = url.strip().rstrip("/")
        if not re.fullmatch(_ORIGIN + _PATH, url, re.IGNORECASE | re.ASCII):
            raise ValueError("must look like https://example.org or https://example.org/prefix")
        return urlsplit(url).geturl()

    @field_validator("trusted_proxies")
    @classmethod
    def _are_networks(cls, text: str) -> str:
        if text.strip() == "*":
            return "*"
        try:
            return ",".join(str(ip_network(item, strict=False)) for item in _items(text))
        except ValueError:
            raise ValueError("must be addresses or networks, such as 10.0.0.0/8,::1") from None

    @field_validator("cors_origins")
    @classmethod
    def _are_origins(cls, text: str) -> str:
        # In the form that browsers send, since origins are compared as text.
        origins = [
            re.sub(r"^(https:.*):443$|^(http:.*):80$", r"\1\2", item.lower().rstrip("/"))
            for item in _items(text)
        ]
        if not all(re.fullmatch(rf"\*|{_ORIGIN}", origin) for origin in origins):
            raise ValueError("must be * or origins with no path, such as https://example.org")
        return ",".join(origins)

    @property
    def root_path(self) -> str:
        return urlsplit(self.public_url or "").path

    @property
    def proxy_networks(self) -> list[str]:
        """Each IPv4 network in both its forms: on an IPv6 socket, 127.0.0.1 is ::ffff:127.0.0.1."""
        if self.trusted_proxies == "*":
            return ["*"]
        networks = [ip_network(item) for item in _items(self.trusted_proxies)]
        mapped = [
            IPv6Network((_IPV4_MAPPED + int(network.network_address), 96 + network.prefixlen))
            for network in networks
            if network.version == 4
        ]
        return [str(network) for network in (*networks, *mapped)]

    @property
    def origins(self) -> list[str]:
        return _items(self.cors_origins)

    def as_environment(self) -> dict[str, str]:
        values = self.model_dump(mode="json", exclude_none=True)
        return {PREFIX + name.upper(): str(value) for name, value in values.items()}


def read_settings(**flags: Any) -> Settings:
    """The flags that were given, over the environment. An error names where the value came from."""
    given = {name: value for name, value in flags.items() if value is not None}
    try:
        return Settings(**given)
    except ValidationError as error:
        name, problem = describe(error.errors())[0]
        source = "--" + name.replace("_", "-") if name in given else PREFIX + name.upper()
        raise InputError(source, problem) from None


def misspelt_variables() -> dict[str, str]:
    """Variables that are nearly a setting, each with the setting. They would pass unnoticed."""
    known = [name.upper() for name in Settings.model_fields]
    names = {
        name.removeprefix(PREFIX)
        for name, value in os.environ.items()
        if name.startswith(PREFIX) and not _SERVICE_ADDRESS.fullmatch(value)
    }
    return {
        PREFIX + name: PREFIX + nearest
        for name in sorted(names.difference(known))
        for nearest in difflib.get_close_matches(name, known, n=1, cutoff=0.75)
    }


def _items(text: str) -> list[str]:
    return text.replace(",", " ").split()
