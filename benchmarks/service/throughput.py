"""Answers a second, beside Optuna and a bare route on the same engine."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from functools import reduce
from operator import add
from pathlib import Path

import optuna

from benchmarks.service.load import (
    ROUND,
    Follower,
    HttpxConnection,
    N,
    Step,
    create_session,
    measure,
)
from tests.support.server import Server

TURNS = 3
"""The contenders take turns, so that a slow spell of the machine falls on all of them."""


class BareServer(Server):
    def launch(self) -> None:
        command = [sys.executable, "-m", "benchmarks.service.bare", str(self.port), self.database]
        self.process = subprocess.Popen(command, start_new_session=True)


def _bare_client(port: int) -> Step:
    connection = HttpxConnection(port)
    return lambda: int(connection.post("/answers", {"y": [0.5] * N}) == "ok")


def _optuna_client(storage: optuna.storages.RDBStorage) -> Step:
    # The random sampler, so that Optuna's time is that of its storage alone.
    study = optuna.create_study(storage=storage, sampler=optuna.samplers.RandomSampler(0))

    def ask_and_tell() -> int:
        trial = study.ask()
        study.tell(trial, sum(trial.suggest_float(f"a{i}", -5, 5) ** 2 for i in range(N)))
        return 1

    return ask_and_tell


def report(folder: Path, new_database: Callable[[], str], seconds: float) -> Iterator[str]:
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    url = new_database().replace("postgresql:", "postgresql+psycopg:")
    patient = {"connect_args": {"timeout": 60}} if url.startswith("sqlite") else {}
    storage = optuna.storages.RDBStorage(url, engine_kwargs=patient)
    yield "| Clients | Load | Answers/s | p50 ms | p99 ms | × Optuna | × bare route |"
    yield "| --- | --- | --- | --- | --- | --- | --- |"
    with Server(folder, new_database()) as ours, BareServer(folder, new_database()) as bare:
        for count in (1, 8):
            port, key, clients, client = ours.port, ours.key, range(count), HttpxConnection
            loads: dict[str, list[Step]] = {
                "Optuna, ask and tell": [_optuna_client(storage) for _ in clients],
                "bare route": [_bare_client(bare.port) for _ in clients],
                "one answer a request": [Follower(port, key, 1, client=client) for _ in clients],
                "a round a request": [Follower(port, key, ROUND, client=client) for _ in clients],
            }
            for replicates in (count, 1) if count > 1 else ():
                shared = create_session(port, key, replicates)
                loads[f"one answer, shared rounds of {ROUND * replicates}"] = [
                    Follower(port, key, 1, shared, client) for _ in clients
                ]
            for steps in loads.values():
                measure(steps, 0.3)
            turns = [
                [measure(steps, seconds / TURNS) for steps in loads.values()] for _ in range(TURNS)
            ]
            timings = [reduce(add, column) for column in zip(*turns, strict=True)]
            peer, ceiling = timings[0].rate, timings[1].rate
            for name, timing in zip(loads, timings, strict=True):
                yield (
                    f"| {count} | {name} | {timing.rate:.0f}"
                    f" | {timing.milliseconds(50):.1f} | {timing.milliseconds(99):.1f}"
                    f" | {timing.rate / peer:.1f} | {timing.rate / ceiling:.2f} |"
                )
    storage.engine.dispose()
