"""`firstmover db`: upgrade, back up or move the database."""

import argparse
from contextlib import closing
from pathlib import Path

from firstmover.cli.serve import DATABASE


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")

    def add(name: str, meaning: str) -> argparse.ArgumentParser:
        action = actions.add_parser(name, help=meaning, description=meaning)
        action.add_argument("--database", metavar="URL", help=DATABASE)
        action.epilog = "FIRSTMOVER_DATABASE stands in for --database."
        return action

    add("upgrade", "create the tables, or bring them up to this release")
    backup = add("backup", "save a consistent copy of a SQLite database, even while it is in use")
    backup.add_argument("file", type=Path, metavar="FILE", help="a new file")
    move = add("move", "copy a SQLite database into an empty PostgreSQL one, and keep the file")
    move.add_argument("target", metavar="TARGET", help="postgresql://USER@HOST/NAME")


def run(args: argparse.Namespace) -> int:
    from firstmover.server.settings import read_settings
    from firstmover.store import engines
    from firstmover.store.admin import backup, migrate, move
    from firstmover.store.store import Store

    with closing(Store(read_settings(database=args.database or None).database)) as store:
        name = engines.shown(store.url)
        if args.action == "upgrade":
            print(f"{name} is up to date, at schema {migrate.upgrade(store)}.")
        elif args.action == "backup":
            backup.save(store, args.file)
            print(f"Saved {name} as {args.file}.")
        else:
            with closing(Store(args.target)) as target:
                rows = move.to_postgresql(store, target)
            print(
                f"Copied to {engines.shown(target.url)}: sessions {rows['sessions']:,},"
                f" responses {rows['responses']:,}, followers {rows['followers']:,}.\n"
                f"Start the server on that database, with the same key. {name} is unchanged."
            )
    return 0
