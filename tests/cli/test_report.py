"""`firstmover report`."""

import httpx

from tests.support.wire import Session


def test_a_report_is_saved_shared_and_revoked(cli, sqlite_server, tmp_path):
    session, file = Session.create(sqlite_server, name="Stall"), tmp_path / "stall.html"
    assert str(file) in cli("report", session.id, "--out", str(file)).out
    assert "<h1>Stall</h1>" in file.read_text(encoding="utf-8")
    link = cli("report", session.id, "--share").out.strip()
    assert "<h1>Stall</h1>" in httpx.get(link, trust_env=False).text
    cli("report", session.id, "--revoke")
    assert httpx.get(link, trust_env=False).status_code == 404
