"""The leader's two clients, and where they find the server and the key."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Self

import httpx

from firstmover_client._io import AsyncIo, BlockingIo, Io, blocking, finish
from firstmover_client._leading import Leading
from firstmover_client._wire import Wire, bearer_token, web_address
from firstmover_client.errors import NotAllowed

DEFAULT_URL = "http://127.0.0.1:8000"
DEFAULT_KEY_FILE = "firstmover.key"
PATIENCE_SECONDS = 60.0


class Client:
    """The leader's client. Wherever it takes a session, the session's id does as well.

    `url` defaults to FIRSTMOVER_URL, else http://127.0.0.1:8000. `key` defaults to
    FIRSTMOVER_API_KEY, else the file named by FIRSTMOVER_KEY_FILE, else ./firstmover.key.
    `patience` is how many seconds a request is retried for: by default 3 until the server has
    answered once, and then 60.
    """

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        patience: float | None = None,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._core = Leading(_wire(lambda at: BlockingIo(at, transport), url, key, patience))

    create = blocking(Leading.create)
    get = blocking(Leading.get)
    sessions = blocking(Leading.sessions)
    wait = blocking(Leading.wait)
    ask = blocking(Leading.ask)
    ask_many = blocking(Leading.ask_many)
    open_asks = blocking(Leading.open_asks)
    tell = blocking(Leading.tell)
    recommend = blocking(Leading.recommend)
    predict = blocking(Leading.predict)
    forecast = blocking(Leading.forecast)
    responses = blocking(Leading.responses)
    correct = blocking(Leading.correct)
    retract = blocking(Leading.retract)
    imports = blocking(Leading.imports)
    undo_import = blocking(Leading.undo_import)
    change = blocking(Leading.change)
    pause = blocking(Leading.pause)
    resume = blocking(Leading.resume)
    tune = blocking(Leading.tune)
    extend = blocking(Leading.extend)
    finish = blocking(Leading.finish)
    delete = blocking(Leading.delete)
    followers = blocking(Leading.followers)
    exclude = blocking(Leading.exclude)
    include = blocking(Leading.include)
    revoke = blocking(Leading.revoke)
    erase = blocking(Leading.erase)
    replace_invite = blocking(Leading.replace_invite)
    serve_cost = blocking(Leading.serve_cost)
    rounds = blocking(Leading.rounds)
    verify = blocking(Leading.verify)
    save_replay = blocking(Leading.save_replay)
    save_report = blocking(Leading.save_report)
    share_report = blocking(Leading.share_report)
    revoke_report_link = blocking(Leading.revoke_report_link)
    restore = blocking(Leading.restore)
    fork = blocking(Leading.fork)
    copy = blocking(Leading.copy)
    payments = blocking(Leading.payments)
    save_bonuses = blocking(Leading.save_bonuses)
    import_data = blocking(Leading.import_data)
    export = blocking(Leading.export)
    frame = blocking(Leading.frame)
    plot = blocking(Leading.plot)

    def close(self) -> None:
        finish(self._core._wire.io.close())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient(Leading):
    """`Client` for asyncio."""

    def __init__(
        self,
        url: str | None = None,
        key: str | None = None,
        *,
        patience: float | None = None,
        transport: httpx.AsyncBaseTransport | None = None,
    ) -> None:
        super().__init__(_wire(lambda at: AsyncIo(at, transport), url, key, patience))

    async def aclose(self) -> None:
        await self._wire.io.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()


def _wire(
    connect: Callable[[httpx.URL], Io], url: str | None, key: str | None, patience: float | None
) -> Wire:
    field = "url" if url else "FIRSTMOVER_URL"
    address = web_address(str(url or os.environ.get("FIRSTMOVER_URL") or DEFAULT_URL), field)
    token = bearer_token(key or os.environ.get("FIRSTMOVER_API_KEY") or _key_in_file(), "key")
    return Wire(connect(address), address, token, patience, PATIENCE_SECONDS)


def _key_in_file() -> str:
    path = Path(os.environ.get("FIRSTMOVER_KEY_FILE") or DEFAULT_KEY_FILE).expanduser()
    try:
        saved = path.read_bytes()
    except OSError as error:
        raise NotAllowed(
            f"no leader's key: cannot read {path} ({error.strerror}); set FIRSTMOVER_API_KEY,"
            " or work in the folder where `firstmover serve` was started"
        ) from None
    return saved.decode(json.detect_encoding(saved), errors="replace")
