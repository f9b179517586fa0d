"""`firstmover serve`: run the server."""

import argparse

DATABASE = "sqlite:///FILE or postgresql://USER@HOST/NAME (default sqlite:///firstmover.db)"
FLAGS = {
    "host": ("ADDRESS", "the address to listen on (default 127.0.0.1)"),
    "port": ("N", "the port to listen on (default 8000)"),
    "database": ("URL", DATABASE),
    "workers": ("N", "server processes (default 1)"),
    "key_file": ("FILE", "holds the leader's key, made at first start (default firstmover.key)"),
    "public_url": ("URL", "the address that people use, with any path prefix, behind a proxy"),
    "trusted_proxies": ("LIST", "whose X-Forwarded-For and -Proto count (default 127.0.0.1,::1)"),
    "cors_origins": ("LIST", "origins whose pages may act as followers, or * (default none)"),
    "max_failed_logins": ("N", "wrong keys from an address in ten minutes (default 100)"),
    "max_joins": ("N", "joins to a session from an address in ten minutes (default 5000)"),
    "log_level": ("LEVEL", "debug, which logs every request, info (default), warning or error"),
    "log_format": ("FORMAT", "json, text, or auto (default) for text at a terminal"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Each flag is also an environment variable, such as FIRSTMOVER_PORT."
        " FIRSTMOVER_API_KEY gives the leader's key in place of the file."
    )
    for name, (kind, meaning) in FLAGS.items():
        parser.add_argument("--" + name.replace("_", "-"), metavar=kind, help=meaning)


def run(args: argparse.Namespace) -> int:
    from firstmover.server.run import serve
    from firstmover.server.settings import read_settings

    return serve(read_settings(**{name: getattr(args, name) or None for name in FLAGS}))
