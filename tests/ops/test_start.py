"""What `firstmover serve` says as it starts, or why it will not."""

import errno
import os
import socket
from contextlib import closing

import pytest
from alembic.config import Config
from alembic.script import ScriptDirectory
from sqlalchemy import text

from firstmover.game.errors import InputError
from firstmover.server import keys
from firstmover.server.settings import Settings, misspelt_variables, read_settings
from firstmover.store.admin import migrate
from firstmover.store.store import Store
from firstmover_migrations import VERSION_TABLE
from tests.support.forked import ForkedServer, firstmover
from tests.support.server import free_port
from tests.support.wire import refusal


def complaint(folder, *flags, **variables):
    status, said = firstmover(folder, "serve", "--port", free_port(), *flags, **variables)
    assert status == 1
    (line,) = said.splitlines()
    assert "hunter2" not in line
    return line


def test_the_greeting_says_where_things_are_and_no_secret(tmp_path, postgres):
    database = postgres.new_database()
    secret = database.replace("@", ":hunter2@") + "?password=hunter2"
    env = {"FIRSTMOVER_API_KEY": "", "FIRSTMOVER_DATABASE_URL": secret}
    with ForkedServer(tmp_path, secret, env=env) as server:
        said = server.log.read_text()
    key_file = tmp_path / "firstmover.key"
    assert all(part in said for part in (f"{server.url}/dashboard", str(key_file), database))
    assert "did you mean FIRSTMOVER_DATABASE?" in said
    assert "hunter2" not in said
    assert key_file.read_text().strip() not in said


def test_a_port_in_use(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is in use" in complaint(tmp_path, "--port", port)
    assert not (tmp_path / "firstmover.db").exists()


@pytest.mark.parametrize(
    ("url", "mend"),
    [
        ("postgresql://me:hunter2@127.0.0.1:port/x", "write it as"),
        ("postgresql://me:a@hunter2@127.0.0.1/x", "%40"),
        ("postgresql:/me:hunter2@127.0.0.1/x", "lacks its ://"),
        ("host=127.0.0.1 password=hunter2", "lacks its ://"),
        ("mysql://me:hunter2@127.0.0.1/x", "not supported"),
        ("sqlite://data/study.db", "three slashes"),
        ("sqlite:///missing/study.db", "folder exists"),
    ],
)
def test_a_bad_url(tmp_path, url, mend):
    assert mend in complaint(tmp_path, "--database", url)


def test_postgresql_that_cannot_be_used(tmp_path, postgres):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        down = f"postgresql://me:hunter2@127.0.0.1:{deaf.getsockname()[1]}/x"
        assert "PostgreSQL is running" in complaint(tmp_path, "--database", down)
    assert "createdb" in complaint(tmp_path, "--database", postgres.url("absent"))
    assert "colour" in complaint(tmp_path, "--database", postgres.url() + "?colour=red")

    postgres.execute("CREATE DATABASE western ENCODING LATIN1 LOCALE 'C' TEMPLATE template0")
    assert "--encoding UTF8" in complaint(tmp_path, "--database", postgres.url("western"))

    database = postgres.new_database()
    postgres.execute("CREATE ROLE guest LOGIN")
    postgres.execute("REVOKE CREATE ON SCHEMA public FROM PUBLIC", database.rpartition("/")[2])
    as_guest = database.replace("postgres@", "guest@")
    assert "grant" in complaint(tmp_path, "--database", as_guest)


def test_a_file_that_is_no_database_or_is_damaged_is_left_alone(tmp_path):
    path = tmp_path / "firstmover.db"
    with closing(Store(str(path))) as store:
        migrate.upgrade(store)
    whole = path.read_bytes()
    for content, mend in ((b"price,sold\n" * 100, "or a new one"), (whole[:5000], "backup")):
        path.write_bytes(content)
        assert mend in complaint(tmp_path)
        assert path.read_bytes() == content


def test_a_newer_releases_database_is_refused(tmp_path, database):
    with ForkedServer(tmp_path, database) as server, closing(Store(database)) as store:
        assert server.http.get("/readyz").status_code == 200
        with store.write() as db:
            db.execute(text(f"UPDATE {VERSION_TABLE} SET version_num = '9999'"))
        assert "schema" in refusal(server.http.get("/readyz"), 503)
        assert server.http.get("/livez").status_code == 200
    assert "upgrade firstmover" in complaint(tmp_path, "--database", database)


def test_the_revisions_files_are_named_in_alembics_order():
    config = Config()
    config.set_main_option("script_location", "firstmover_migrations:.")
    newest_first = ScriptDirectory.from_config(config).walk_revisions()
    assert [script.revision for script in newest_first] == migrate.REVISIONS[::-1]


def test_a_bad_setting_is_named_as_it_was_given(tmp_path):
    assert "--workers: must be at least 1" in complaint(tmp_path, "--workers", "0")
    assert "FIRSTMOVER_WORKERS: must be a whole" in complaint(tmp_path, FIRSTMOVER_WORKERS="two")
    assert "FIRSTMOVER_API_KEY: must be" in complaint(tmp_path, FIRSTMOVER_API_KEY="hunter2é")
    assert "--key-file" in complaint(tmp_path, "--log-level=error", "--key-file", "missing/key")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("port", "70000"),
        ("public_url", "example.org"),
        ("public_url", "https://example.org/a?b"),
        ("public_url", "https://me:secret@example.org"),
        ("public_url", "https://example.org/a/../b"),
        ("trusted_proxies", "my-proxy"),
        ("cors_origins", "https://example.org/page"),
        ("log_level", "loud"),
    ],
)
def test_settings_that_could_not_work_are_refused(name, value):
    with pytest.raises(InputError, match=name.replace("_", "-")):
        read_settings(**{name: value})


def test_settings_are_read_as_meant():
    settings = read_settings(
        public_url="HTTPS://example.org/study/",
        cors_origins="https://Example.org:443/, http://localhost:3000",
        log_level="DEBUG",
        api_key="secret\n",
    )
    assert (settings.public_url, settings.root_path) == ("https://example.org/study", "/study")
    assert settings.origins == ["https://example.org", "http://localhost:3000"]
    assert (settings.log_level, settings.api_key) == ("debug", "secret")
    assert "secret" not in repr(settings)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_key_file_reads_the_same_in_any_encoding(tmp_path, encoding):
    (tmp_path / "key").write_bytes("my key\r\n".encode(encoding))
    assert keys.read_or_make(tmp_path / "key") == "my key"


def test_a_key_is_made_once_and_privately_with_or_without_hard_links(tmp_path, monkeypatch):
    def no_links(*_):
        raise PermissionError(errno.EPERM, "Operation not permitted")

    for name, link in {"linked": os.link, "written": no_links}.items():
        monkeypatch.setattr(os, "link", link)
        key = keys.read_or_make(tmp_path / name)
        keys._make(tmp_path / name)  # As a server does that lost the race to make it.
        assert keys.read_or_make(tmp_path / name) == key
        assert (tmp_path / name).stat().st_mode & 0o777 == 0o600
    assert sorted(path.name for path in tmp_path.iterdir()) == ["linked", "written"]


@pytest.mark.parametrize("protocol", ["tcp", "udp", "sctp"])
def test_the_variables_of_kubernetes_services_are_no_settings(monkeypatch, protocol):
    usual = read_settings()
    address, port = f"{protocol}://192.0.2.1:80", f"PORT_80_{protocol.upper()}"
    links = {"PORT": address, port: address, f"{port}_PROTO": protocol, f"{port}_PORT": "80"}
    links |= {f"{port}_ADDR": "192.0.2.1", "SERVICE_HOST": "192.0.2.1", "SERVICE_PORT": "80"}
    for service in ("", "DB_", "API_", *(f"{name.upper()}_" for name in Settings.model_fields)):
        for name, value in links.items():
            monkeypatch.setenv(f"FIRSTMOVER_{service}{name}", value)
    assert read_settings() == usual
    assert misspelt_variables() == {}
    assert read_settings(port="9000").port == 9000
    with pytest.raises(InputError, match="--port"):
        read_settings(port="tcp://127.0.0.1:9000")
