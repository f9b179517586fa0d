"""A real server process that skips the imports, for tests that start many."""

import gc
import multiprocessing
import os
import sys

from tests.support.server import Server

_FORKS = multiprocessing.get_context("forkserver")
# A child imports the parent's main module again, which is pytest.
_FORKS.set_forkserver_preload(
    [
        __name__,
        "pytest",
        "alembic.command",
        "psycopg",
        "sqlalchemy.dialects.postgresql",
        "sqlalchemy.dialects.sqlite",
        "firstmover.cli",
        "firstmover.server.app",
        "firstmover.server.run",
    ]
)


def _run(arguments, folder, environment, log):
    from firstmover.cli import main

    gc.freeze()  # Or the first collection would copy every page.
    os.setsid()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    descriptor = os.open(log, os.O_WRONLY | os.O_APPEND | os.O_CREAT)
    os.dup2(descriptor, 1)
    os.dup2(descriptor, 2)
    sys.argv = ["firstmover", *arguments]
    sys.exit(main())


class Fork:
    """`firstmover ARGUMENTS` in a process group of its own, with Popen's ways."""

    def __init__(self, arguments, folder, environment, log):
        self._process = _FORKS.Process(target=_run, args=(arguments, folder, environment, log))
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def kill(self):
        self._process.kill()

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self._process.exitcode is None:
            raise TimeoutError(f"the process still runs after {timeout} s")
        return self._process.exitcode


class ForkedServer(Server):
    """For one worker only."""

    def launch(self):
        self.log.touch()
        self.process = Fork(self.arguments, self.folder, self.environment, self.log)


def firstmover(folder, *arguments, **variables):
    """Run a command to its end. Returns the exit status and all that it printed."""
    log = folder / "command.log"
    log.write_text("")
    process = Fork([str(part) for part in arguments], folder, os.environ | variables, log)
    try:
        return process.wait(90), log.read_text()
    finally:
        process.kill()
