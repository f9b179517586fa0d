"""Run the service's benchmark, and print its figures as Markdown."""

import argparse
import tempfile
import uuid
from contextlib import ExitStack
from pathlib import Path

from benchmarks.service import ageing, arrivals, crowd, throughput
from tests.support.postgres import Postgres, find_binaries

ENGINES = ("sqlite", "postgresql")
QUICK_PARTS = ("throughput", "ageing", "crowd")
PARTS = (*QUICK_PARTS, "arrivals")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--engines", nargs="+", choices=ENGINES, default=ENGINES)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=QUICK_PARTS)
    parser.add_argument("--seconds", type=float, default=3.0, help="for each load")
    parser.add_argument("--rounds", type=int, default=1_000, help="the old session's age")
    parser.add_argument("--crowd", type=int, default=1_000, help="who wait, or who arrive")
    parser.add_argument("--workers", type=int, default=1, help="server processes, for arrivals")
    args = parser.parse_args()
    for engine in args.engines:
        print(f"\n## {engine}\n")
        if engine == "postgresql" and find_binaries() is None:
            print("Not measured: PostgreSQL is not installed.")
            continue
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
            new_database = (
                stack.enter_context(Postgres()).new_database
                if engine == "postgresql"
                else lambda folder=folder: f"sqlite:///{folder}/{uuid.uuid4().hex}.db"
            )
            reports = {
                "throughput": throughput.report(folder, new_database, args.seconds),
                "ageing": ageing.report(folder, new_database, args.rounds),
                "crowd": crowd.report(folder, new_database, args.crowd, args.seconds),
                "arrivals": arrivals.report(folder, new_database, args.crowd, args.workers),
            }
            for part in args.parts:
                for line in reports[part]:
                    print(line, flush=True)
                print()


if __name__ == "__main__":
    main()
