"""firstmover inside a script or a notebook, with no server to start and no key to find."""

import os
import sys
import warnings
import weakref
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tqdm import tqdm

from firstmover.cli.local_server import local_server
from firstmover_client import BadInput, Client, follow
from firstmover_client.models import Array, Session, SessionSummary

DEFAULT_DATABASE = "firstmover.db"
PATIENCE_SECONDS = 10.0
"""Nobody will restart this server, so its clients do not wait long for it."""

File = str | os.PathLike[str]


class LocalClient(Client):
    """A `Client` with a server of its own, which stops when the client is closed."""

    def __init__(self, database: File) -> None:
        path = Path(database).expanduser()
        if ":/" in os.fspath(database)[2:] or path.name == ":memory:" or path.is_dir():
            raise BadInput("database: must be the name of a SQLite file, such as 'prices.db'")
        stack = ExitStack()
        self._server = stack.enter_context(local_server(path.parent, path.name))
        # A notebook keeps its client from cell to cell, and may never close it.
        self._stop = weakref.finalize(self, stack.close)
        super().__init__(self._server.url, self._server.key, patience=PATIENCE_SECONDS)

    def dashboard(self, session: SessionSummary | str | None = None) -> str:
        """A link that signs in to the dashboard. It works for an hour, while the client is open."""
        page = "" if session is None else f"/sessions/{self.get(session).id}"
        return self._server.sign_in_link(f"/dashboard{page}")

    def close(self) -> None:
        super().close()
        self._stop()


def local(database: File = DEFAULT_DATABASE) -> LocalClient:
    """A client for the sessions in this SQLite file, which is made if need be.

    Use it in a `with` block, or keep it until the program ends. Only this machine can reach its
    server. `firstmover serve --database FILE` finds the same sessions.
    """
    return LocalClient(database)


def optimize(
    spec: Mapping[str, Any],
    follower: Callable[[Array], Any],
    *,
    database: File = DEFAULT_DATABASE,
    progress: bool = True,
) -> Session:
    """Play a whole session against `follower(x)`, which gives y, and return it.

    The best x is the session's `recommendation.x`. Every answer is kept in `database`.
    """
    if not callable(follower):
        raise BadInput("follower: must take x and return y, as in `lambda x: 40 - 2 * x`")
    with local(database) as client:
        session = client.create(spec)
        if obstacle := _obstacle(session):
            client.delete(session)
            raise BadInput(f"spec: {obstacle}, which optimize cannot play; use firstmover.local")
        try:
            _play(session, follower, progress)
        except BaseException as error:
            error.add_note(
                f"The answers so far are kept. To go on:\n"
                f"    with firstmover.local({os.fspath(database)!r}) as client:\n"
                f"        firstmover_client.follow(client.get({session.id!r}).join_url, follower)"
            )
            raise
        session = client.get(session)
    if session.status == "failed":
        warnings.warn(f"the session failed: {session.reason}", RuntimeWarning, stacklevel=2)
    return session


def _obstacle(session: Session) -> str | None:
    if session.roles:
        return "has several roles"
    if isinstance(session.spec.get("maximize") or session.spec.get("minimize"), dict):
        return "has an external cost"
    return "has a context" if session.spec.get("context") else None


def _play(session: Session, follower: Callable[[Array], Any], progress: bool) -> None:
    # A log keeps every redrawing of the bar, so it gets few.
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    with tqdm(
        total=session.spec["stop"].get("max_responses"),
        unit=" answers",
        mininterval=0.1 if watched else 5.0,
        disable=not progress or sys.stderr is None,
    ) as bar:

        def answer(x: Array) -> Any:
            y = follower(x)
            bar.update()
            return y

        follow(session.join_url, answer, patience=PATIENCE_SECONDS)
