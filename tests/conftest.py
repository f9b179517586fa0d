"""Real servers on real databases, shared by the tests of one process."""

import os

import pytest
from hypothesis import settings

from tests.support.postgres import Postgres, find_binaries
from tests.support.server import Server

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("FIRSTMOVER_TEST_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"no test may skip here: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def postgres():
    if find_binaries() is None:
        pytest.skip("PostgreSQL is not installed: pg_ctl was not found")
    with Postgres() as cluster:
        yield cluster


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def engine(request):
    return request.param


@pytest.fixture
def database(engine, request, tmp_path):
    """The URL of an empty database, on each engine in turn."""
    if engine == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def sqlite_server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server")) as running:
        yield running


@pytest.fixture(scope="session")
def postgresql_server(tmp_path_factory, postgres):
    with Server(tmp_path_factory.mktemp("server"), postgres.new_database()) as running:
        yield running


@pytest.fixture
def server(engine, request):
    """A shared server, on each engine in turn."""
    return request.getfixturevalue(f"{engine}_server")
