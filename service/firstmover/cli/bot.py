"""`firstmover bot`: answer a session with simulated followers, or with a function of your own."""

from __future__ import annotations

import argparse
import importlib
import json
import runpy
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from firstmover.cli.common import options
from firstmover.cli.common.output import counted, print_json, say

if TYPE_CHECKING:
    from firstmover_client.bots import Bot
    from firstmover_client.games import Game
    from firstmover_client.models import Array, Brief

KINDS = ("exact", "ball", "sphere", "bias", "worst", "learner", "human", "crowd", "noise")
MAX_BOTS = 500


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("join_url", metavar="JOIN_URL", help="the session's join link, in quotes")
    who = parser.add_mutually_exclusive_group()
    who.add_argument(
        "--kind",
        choices=KINDS,
        help="how a bot of a built-in game answers (default: exact); noise suits any session",
    )
    who.add_argument(
        "--function",
        metavar="FILE.py:NAME",
        help="answer with this function of x; MODULE:NAME works too",
    )
    parser.add_argument(
        "--game", help="the built-in game to play (default: the one with the session's variables)"
    )
    parser.add_argument(
        "--epsilon",
        type=float,
        default=0.1,
        help="the largest error of ball, sphere, bias, worst and learner (default: 0.1)",
    )
    parser.add_argument(
        "--count", type=options.count, default=1, metavar="N", help="bots to run (default: 1)"
    )
    parser.add_argument("--seed", type=options.whole, help="makes the bots' errors repeatable")
    parser.add_argument(
        "--context",
        type=_known,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="the bots' context, in a game that has one; may be repeated",
    )
    options.add_json(parser)


def _known(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError("must look like segment=student")
    try:
        return name, json.loads(value)
    except ValueError:
        return name, value


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from firstmover.game.errors import InputError
    from firstmover_client import Follower, bots

    if args.count > MAX_BOTS:
        raise InputError("--count", f"must be at most {MAX_BOTS}")
    with Follower(args.join_url) as visitor:
        brief = visitor.brief()
    if args.function:
        functions = [_load_function(args.function)] * args.count
    else:
        functions = _bots(args, brief)
    with tqdm(desc="Answers", unit=" answers", disable=None, leave=False) as bar:
        pairs = [(args.join_url, ticking(function, bar.update)) for function in functions]
        ends = bots.play(pairs, context=dict(args.context) or None)
    answers, status = sum(end.answers for end in ends), ends[-1].status
    if args.json:
        print_json({"bots": len(ends), "answers": answers, "status": status})
    else:
        say(f"{counted(len(ends), 'bot')} gave {counted(answers, 'answer')}. Status: {status}.")
    return 1 if status == "failed" else 0


def ticking(function: Callable[[Array], Any], tick: Callable[[], object]) -> Callable[[Array], Any]:
    def answer(x: Array) -> Any:
        y = function(x)
        tick()
        return y

    return answer


def _game_for(brief: Brief, name: str | None) -> Game:
    from firstmover.game.errors import InputError
    from firstmover_client import games

    if name:
        game = games.load(name)
        if tuple(map(len, _names(game, brief.role))) != (len(brief.leader), len(brief.follower)):
            raise InputError("--game", f"{game.name} and the session have different variables")
    else:
        wanted = [v.name for v in brief.leader], [v.name for v in brief.follower]
        matches = [g for g in map(games.load, games.NAMES) if _names(g, brief.role) == wanted]
        if not matches:
            problem = (
                "no built-in game has this session's variables; use --function or --kind noise"
            )
            raise InputError("", problem)
        game = matches[0]
    game = game.for_role(brief.role) if brief.role else game
    own = (v for v in game.spec["follower"] if brief.role in (None, v.get("role")))
    # The session may want a count, say, where the game has a number.
    for variable, asked in zip(own, brief.follower, strict=True):
        if asked.type != "number":
            variable |= asked.model_dump(include={"type", "choice", "lower", "upper"})
    return game


def _names(game: Game, role: str | None) -> tuple[list[str], list[str]]:
    theirs = [v["name"] for v in game.spec["follower"] if role in (None, v.get("role"))]
    return [v["name"] for v in game.spec["leader"]], theirs


def _bots(args: argparse.Namespace, brief: Brief) -> list[Bot]:
    from firstmover_client import bots

    seeds = [None if args.seed is None else args.seed + number for number in range(args.count)]
    if args.kind == "noise":
        return [bots.noise(brief, seed=seed) for seed in seeds]
    game = _game_for(brief, args.game)
    match args.kind:
        case None | "exact":
            return [bots.exact(game, seed=seed) for seed in seeds]
        case "learner":
            return [bots.learner(game, args.epsilon, seed=seed) for seed in seeds]
        case "human":
            return [bots.human(game, seed=seed) for seed in seeds]
        case "crowd":
            return bots.crowd(game, args.count, seed=args.seed)
        case error:
            return [bots.inexact(game, args.epsilon, error, seed=seed) for seed in seeds]


def _load_function(reference: str) -> Bot:
    from firstmover.game.errors import InputError

    source, _, name = reference.rpartition(":")
    if not source or (source.startswith(".") and not source.endswith(".py")):
        raise InputError("--function", "must look like follower.py:respond or package.module:name")
    # As under `python FILE` or `python -m MODULE`, the code may import its neighbours.
    is_file = source.endswith(".py")
    sys.path.insert(0, str(Path(source).absolute().parent if is_file else Path.cwd()))
    try:
        names = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except ModuleNotFoundError as error:
        raise InputError("--function", str(error)) from None
    function: Bot | None = names.get(name)
    if function is None or not callable(function):
        raise InputError("--function", f"{source} has no function {name!r}")
    return function
