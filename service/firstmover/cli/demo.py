"""`firstmover demo`: bots answer both methods through a real server."""

from __future__ import annotations

import argparse
import itertools
import re
import shlex
import shutil
import sys
import sysconfig
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstmover.cli import play
from firstmover.cli.bot import ticking
from firstmover.cli.common import options
from firstmover.cli.common.output import print_json, say, table

if TYPE_CHECKING:
    from firstmover_client import Client
    from firstmover_client.bots import Bot
    from firstmover_client.games import Game
    from firstmover_client.models import Array

BOTS = 4
BUDGET = 56
EPSILON = 2.0
PATIENCE_SECONDS = 10.0
"""Nobody will restart this server, so the bots do not wait long for it."""
METHODS: dict[str, dict[str, Any]] = {
    "gradient": {"kind": "gradient", "step_size": 0.02, "radius": 0.75},
    "surrogate": {"kind": "surrogate"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--play", action="store_true", help="be the follower yourself, in your browser"
    )
    parser.add_argument(
        "--folder",
        type=Path,
        default=Path("firstmover-demo"),
        metavar="DIR",
        help="where to keep the sessions (default: ./firstmover-demo)",
    )
    parser.add_argument(
        "--seed",
        type=options.whole,
        default=0,
        help="draws the questions and the errors (default: 0)",
    )
    options.add_json(parser)


def run(args: argparse.Namespace) -> int:
    from firstmover.cli.local_server import local_server

    if args.play:
        return play.run(args)
    if not args.json:
        print("Starting the server on SQLite...", flush=True)
    with local_server(args.folder) as server:
        from firstmover_client import Client, games

        game = games.load("pricing")
        if not args.json:
            say(
                game.description,
                f"{BOTS} bots answer over HTTP, each within {EPSILON:g} of the true demand."
                f" Each method gets {BUDGET} answers.",
                "",
            )
            sys.stdout.flush()
        with Client(server.url, server.key) as client:
            results = [_play(client, game, kind, server.folder, args) for kind in METHODS]
    if args.json:
        optimum = {"x": game.best_x.tolist(), "profit": game.best_value}
        print_json({"folder": str(server.folder), "optimum": optimum, "results": results})
    else:
        say("", *_comparison(game, results), *_cautions(results), "", *_verdicts(results), "")
        say(*_whereabouts(args.folder, results[-1]))
    return 0 if all(r["verdict"].ok and r["status"] == "finished" for r in results) else 1


def _play(
    client: Client, game: Game, kind: str, folder: Path, args: argparse.Namespace
) -> dict[str, Any]:
    from tqdm import tqdm

    from firstmover_client import bots

    settings = {"method": METHODS[kind], "stop": {"max_responses": BUDGET}, "seed": args.seed}
    session = client.create(game.spec | settings | {"name": f"pricing demo, {kind}"})
    shape = "{desc:9} {bar:30} {n_fmt}/{total_fmt} answers"
    # A log keeps every redrawing of the bar, so it gets few.
    pause = 0.1 if sys.stderr.isatty() else 5.0
    with tqdm(
        desc=kind, total=BUDGET, bar_format=shape, mininterval=pause, disable=args.json
    ) as bar:
        # The last places are overbooked, and an answer past the budget is late and not counted.
        given = itertools.count()
        bot = ticking(_repeatable_bot(game, args.seed), lambda: bar.update(next(given) < BUDGET))
        bots.play([(session.join_url, bot)] * BOTS, patience=PATIENCE_SECONDS)
    session = client.get(session)
    return {
        "method": kind,
        "session": session.id,
        "status": session.status,
        "responses": session.responses,
        "x": session.recommendation.x.tolist(),
        "profit": game.value(session.recommendation.x),
        "cautions": session.recommendation.cautions,
        "verdict": client.verify(session),
        "replay": str(client.save_replay(session, folder / f"{kind}.jsonl")),
    }


def _repeatable_bot(game: Game, seed: int) -> Bot:
    """Its error depends on the probe, and not on which bot is quickest to claim it."""
    from firstmover_client import bots

    showings: Counter[bytes] = Counter()

    def answer(x: Array) -> Array:
        probe = x.round(6).tobytes()
        showings[probe] += 1
        draw = int.from_bytes(probe + f"{seed} {showings[probe]}".encode())
        return bots.inexact(game, EPSILON, seed=draw)(x)

    return answer


def _comparison(game: Game, results: list[dict[str, Any]]) -> list[str]:
    leader = game.spec["leader"]
    names = {"gradient": "gradient (the paper's)", "surrogate": "surrogate (the default)"}
    places = {"start": [variable["start"] for variable in leader]}
    places |= {names[result["method"]]: result["x"] for result in results}
    places["known optimum"] = game.best_x.tolist()
    header = ("", *(v["name"].removesuffix("_price") for v in leader), "profit", "shortfall")
    rows = [
        (name, *(f"{price:.3f}" for price in x), f"{game.value(x):7.3f}", _shortfall(game, x))
        for name, x in places.items()
    ]
    return table([header, *rows])


def _shortfall(game: Game, x: list[float]) -> str:
    return f"{game.best_value - game.value(x):7.3f}"


def _cautions(results: list[dict[str, Any]]) -> list[str]:
    return [f"Caution ({r['method']}): {one.message}" for r in results for one in r["cautions"]]


def _verdicts(results: list[dict[str, Any]]) -> list[str]:
    from firstmover.cli.history import in_words

    return table((result["method"], in_words(result["verdict"])) for result in results)


def _whereabouts(folder: Path, result: dict[str, Any]) -> list[str]:
    command = _own_command()
    return [
        f"The sessions are kept in {folder.absolute()}. To look at them:",
        f"  cd {_quoted(str(folder))}",
        f"  {command} replay {Path(result['replay']).name}",
        f"  {command} serve",
        "Then open http://127.0.0.1:8000/dashboard, and sign in with the key in firstmover.key.",
    ]


def _own_command() -> str:
    """How to run this installation from another folder, whether or not it is on the PATH."""
    script = shutil.which("firstmover", path=sysconfig.get_path("scripts"))
    if script is None:
        return f"{_quoted(sys.executable)} -m firstmover"
    found = shutil.which("firstmover")
    return "firstmover" if found and Path(script).samefile(found) else _quoted(script)


def _quoted(path: str) -> str:
    if sys.platform != "win32":
        return shlex.quote(path)
    # Its command prompt knows no single quotes, and no path there holds a double one.
    return path if re.fullmatch(r"[\w.:\\-]+", path) else f'"{path}"'
