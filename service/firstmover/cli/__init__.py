"""The `firstmover` command."""

import argparse

from firstmover.cli import serve


def main() -> int:
    parser = argparse.ArgumentParser(prog="firstmover")
    commands = parser.add_subparsers(required=True)
    serve.add_arguments(commands.add_parser("serve"))
    return serve.run(parser.parse_args())
