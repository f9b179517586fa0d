"""`firstmover serve`: run the server."""

import argparse

FLAGS = {
    "host": "the address to listen on (default 127.0.0.1)",
    "port": "the port to listen on (default 8000)",
    "database": "sqlite:///FILE or postgresql://USER@HOST/NAME (default sqlite:///firstmover.db)",
    "workers": "server processes (default 1)",
    "public_url": "the address that people use, with any path prefix, when behind a proxy",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Each flag is also an environment variable, such as FIRSTMOVER_PORT."
    for name, meaning in FLAGS.items():
        parser.add_argument("--" + name.replace("_", "-"), help=meaning)


def run(args: argparse.Namespace) -> int:
    from firstmover.server.run import serve
    from firstmover.server.settings import Settings

    serve(Settings(**{name: value for name in FLAGS if (value := getattr(args, name))}))
    return 0
