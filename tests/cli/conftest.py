import json
from dataclasses import dataclass

import pytest

from firstmover.cli import main


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    @property
    def error(self):
        """The one line that a failure prints."""
        assert self.status != 0
        (line,) = self.err.splitlines()
        return line


@pytest.fixture
def cli(sqlite_server, monkeypatch, capsys, tmp_path):
    """Runs a command in this process, in an empty folder, against the shared server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FIRSTMOVER_URL", sqlite_server.url)
    monkeypatch.setenv("FIRSTMOVER_API_KEY", sqlite_server.key)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run
