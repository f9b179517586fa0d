"""Many runs, across processes."""

import argparse
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from benchmarks.cache import default_folder

Job = TypeVar("Job")
Result = TypeVar("Result")


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 1 or more")
    return int(text)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--workers", type=count, default=os.cpu_count() or 1, help="default: one for each core")
    add(
        "--cache",
        type=Path,
        default=default_folder(),
        metavar="FOLDER",
        help="where the peers' results are kept (default: %(default)s)",
    )


def spread_over(
    workers: int, function: Callable[[Job], Result], jobs: Sequence[Job]
) -> Iterator[Result]:
    """`map`, with a progress bar on a terminal and one BLAS thread for each worker."""
    progress = {"total": len(jobs), "disable": None, "leave": False}
    if workers == 1:
        with threadpool_limits(1):
            yield from tqdm(map(function, jobs), **progress)
        return
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(workers, context, _use_one_thread) as pool:
        yield from tqdm(pool.map(function, jobs), **progress)


def _use_one_thread() -> None:
    threadpool_limits(1)
