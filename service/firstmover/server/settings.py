"""The server's settings. Each is also a FIRSTMOVER_* environment variable."""

from pathlib import Path
from urllib.parse import urlsplit

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

PREFIX = "FIRSTMOVER_"


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=1, le=65_535)
    database: str = "sqlite:///firstmover.db"
    workers: int = Field(default=1, ge=1, le=256)
    api_key: str | None = Field(default=None, repr=False)
    key_file: Path = Path("firstmover.key")
    public_url: str | None = None

    @field_validator("public_url")
    @classmethod
    def _is_web_address(cls, url: str | None) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        if (
            parts.scheme not in ("http", "https")
            or not parts.netloc
            or parts.query
            or parts.fragment
        ):
            raise ValueError("must look like https://example.org or https://example.org/prefix")
        return url.rstrip("/")

    @property
    def root_path(self) -> str:
        return urlsplit(self.public_url or "").path
