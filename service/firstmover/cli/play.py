"""`firstmover demo --play`: you are the follower, in your browser."""

from __future__ import annotations

import argparse
import sys
import threading
import time
import webbrowser
from contextlib import suppress
from typing import TYPE_CHECKING

from firstmover.cli.common.output import counted, print_json, say
from firstmover.cli.sessions import recommendation

if TYPE_CHECKING:
    from firstmover.cli.local_server import LocalServer
    from firstmover_client import Client
    from firstmover_client.models import Session

QUESTIONS = 12
SUMMARY = {"id", "status", "responses", "recommendation"}
POLL_SECONDS = 0.3
LINGER_SECONDS = 5
"""For the result to load, where nobody can press Enter."""


def run(args: argparse.Namespace) -> int:
    from firstmover.cli.local_server import local_server

    def tell(*lines: str) -> None:
        # With --json, the result alone is on the standard output.
        print(*lines, sep="\n", file=sys.stderr if args.json else sys.stdout, flush=True)

    tell("Starting the server on SQLite...")
    with local_server(args.folder) as server:
        from firstmover_client import Client, games

        game = games.load("umbrella")
        with Client(server.url, server.key) as client:
            settings = {"name": "umbrella demo", "stop": {"max_responses": QUESTIONS}}
            session = client.create(game.spec | settings | {"seed": args.seed})
            page = f"/dashboard/sessions/{session.id}"
            tell(
                f"{game.description} You are its customer, for {QUESTIONS} questions.",
                "",
                f"  Your page:     {session.join_url}",
                f"  The dashboard: {server.sign_in_link(page)}",
                "",
                "Answer in your browser, which then shows the result. Ctrl-C stops the game.",
            )
            _open(session.join_url)
            session = _wait_for_the_end(client, session, server)
        _open(server.sign_in_link(page))
        if args.json:
            summary = session.model_dump(mode="json", include=SUMMARY)
            print_json(summary | {"folder": str(server.folder)})
        else:
            say("", *_result(session))
            say(f"The session is kept in {server.folder}.")
        sys.stdout.flush()
        if sys.stdin is not None and sys.stdin.isatty():
            tell("The dashboard stays up until you press Enter.")
            with suppress(KeyboardInterrupt):
                sys.stdin.readline()
        else:
            time.sleep(LINGER_SECONDS)
    return 0 if session.status == "finished" else 1


def _wait_for_the_end(client: Client, session: Session, server: LocalServer) -> Session:
    while session.status not in ("finished", "failed"):
        time.sleep(POLL_SECONDS)
        if server.process.poll() is not None:
            raise ChildProcessError(f"the server stopped; its log is {server.log}")
        session = client.get(session)
    return session


def _open(url: str) -> None:
    # A browser that was not yet running may not return until it closes.
    threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


def _result(session: Session) -> list[str]:
    if session.status == "failed":
        return [f"The session failed: {session.reason}"]
    if session.recommendation.cost is None:
        return ["The session ended with too few answers to recommend a price."]
    opening = f"From your {counted(session.responses, 'answer')}, this is what to charge you."
    return [opening, *recommendation(session), ""]
