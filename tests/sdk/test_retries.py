"""Finding the server, and riding out its absences."""

import httpx
import pytest

import firstmover_client as sdk
from firstmover_client import Client, follow
from tests.sdk.transports import Meddling, losing_first_replies
from tests.support.forked import ForkedServer
from tests.support.wire import demand, tickets

EMPTY = {"sessions": [], "next": None}


def scripted(*script, url="http://leader.test", **options):
    """A client whose server gives these replies in turn, and the last one for ever."""
    steps = list(script)

    def reply(request):
        step = steps.pop(0) if len(steps) > 1 else steps[0]
        if isinstance(step, Exception):
            raise step
        return step

    return Client(url, "key", transport=httpx.MockTransport(reply), **options)


def test_a_wrong_address_fails_fast(clock):
    with pytest.raises(sdk.Unavailable, match=r"http://leader\.test .*refused.*check the address"):
        scripted(httpx.ConnectError("refused"), url="http://me:secret@leader.test/").sessions()
    assert clock.now == pytest.approx(3)


@pytest.mark.parametrize(("patience", "waited"), [(None, 60), (200, 200), (0, 0)])
def test_a_server_that_has_answered_gets_longer(clock, patience, waited):
    client = scripted(httpx.Response(200, json=EMPTY), httpx.ConnectError(""), patience=patience)
    client.sessions()
    with pytest.raises(sdk.Unavailable):
        client.sessions()
    assert clock.now == pytest.approx(waited)
    assert len(clock.pauses) <= 10 + waited / 2


@pytest.mark.parametrize("status", [429, 503])
@pytest.mark.parametrize("after", ["7", "Thu, 01 Jan 1970 00:00:07 GMT"])
def test_retry_after_is_obeyed(clock, status, after):
    busy = httpx.Response(status, headers={"Retry-After": after})
    assert scripted(busy, httpx.Response(200, json=EMPTY)).sessions() == []
    assert 7 <= clock.now <= 7.1


@pytest.mark.parametrize("status", [502, 504, *range(520, 531)])
def test_a_gateways_outage_is_waited_out(clock, status):
    up, away = httpx.Response(200, json=EMPTY), httpx.Response(status, text="<html>")
    client = scripted(up, *[away] * 8, up)
    assert client.sessions() == client.sessions() == []
    assert len(clock.pauses) == 8


def test_a_wait_beyond_patience_is_not_begun(clock):
    busy = httpx.Response(429, headers={"Retry-After": "600"}, json={"detail": "too many tries"})
    with pytest.raises(sdk.Unavailable, match="too many tries") as error:
        scripted(busy).sessions()
    assert (error.value.status, clock.now) == (429, 0)


@pytest.mark.parametrize(
    ("reply", "kind", "words"),
    [
        (httpx.Response(200, text="<html>"), sdk.ServerFault, "not firstmover's"),
        (httpx.Response(404, text="<html>"), sdk.NotFound, "check the address"),
        (httpx.Response(404, json={"detail": "Not Found"}), sdk.NotFound, "check the address"),
        (httpx.Response(500, json={"detail": "a fault"}), sdk.ServerFault, "a fault"),
        (httpx.Response(502), sdk.Unavailable, "502"),
        (
            httpx.Response(308, headers={"Location": "https://leader.test/v1/sessions"}),
            sdk.ServerFault,
            "use https://leader.test$",
        ),
    ],
)
def test_strange_replies_stay_in_the_tree(clock, reply, kind, words):
    with pytest.raises(kind, match=words):
        scripted(reply).sessions()


def test_where_the_address_and_the_key_come_from(monkeypatch, tmp_path):
    def used(*arguments):
        requests = []
        transport = httpx.MockTransport(
            lambda request: requests.append(request) or httpx.Response(200, json=EMPTY)
        )
        Client(*arguments, transport=transport).sessions()
        return str(requests[0].url).split("/v1")[0], requests[0].headers["Authorization"][7:]

    monkeypatch.chdir(tmp_path)
    for name in ("URL", "API_KEY", "KEY_FILE"):
        monkeypatch.delenv(f"FIRSTMOVER_{name}", raising=False)
    with pytest.raises(sdk.NotAllowed, match="FIRSTMOVER_API_KEY"):
        used()
    (tmp_path / "firstmover.key").write_text("here\n")
    assert used() == ("http://127.0.0.1:8000", "here")
    (tmp_path / "other.key").write_text("named\r\n", "utf-16")
    monkeypatch.setenv("FIRSTMOVER_KEY_FILE", "other.key")
    assert used()[1] == "named"
    monkeypatch.setenv("FIRSTMOVER_API_KEY", "set")
    monkeypatch.setenv("FIRSTMOVER_URL", "https://set.test/prefix/")
    assert used() == ("https://set.test/prefix", "set")
    assert used("http://given.test", "given") == ("http://given.test", "given")
    with pytest.raises(sdk.BadInput, match="url"):
        used("given.test:8000")
    with pytest.raises(sdk.BadInput, match="key") as error:
        used(None, "two\nlines")
    assert "lines" not in str(error.value)


def test_lost_replies_double_nothing(sqlite_server, client, clock, tmp_path):
    before = {session.id for session in client.sessions()}
    with Client(sqlite_server.url, sqlite_server.key, transport=losing_first_replies()) as unlucky:
        session = unlucky.create(tickets(stop={"max_rounds": 2}))
        follow(session.join_url, demand, transport=losing_first_replies())
        copy = unlucky.restore(unlucky.save_replay(session, tmp_path / "replay.jsonl"))
        fork = unlucky.fork(session)
        unlucky.delete(unlucky.create(tickets()))
    assert {one.id for one in client.sessions()} - before == {session.id, copy.id, fork.id}
    assert (copy.followers, copy.responses, copy.status) == (1, 6, "finished")


def test_a_download_that_breaks_starts_again(clock, tmp_path):
    def broken():
        yield b"first\nsec"
        raise httpx.ReadError("the connection dropped")

    client = scripted(httpx.Response(200, content=broken()), httpx.Response(200, text="first\n"))
    assert client.save_replay("abc", tmp_path / "replay").read_text() == "first\n"


def test_a_follower_holds_an_answer_through_an_hour_of_outage(client, clock, caplog):
    def outage(request, send):
        if request.url.path.endswith("/responses") and clock.now < 3_600:
            raise httpx.ConnectError("refused")
        return send()

    asked = []
    session = client.create(tickets(stop={"max_rounds": 1}))
    follow(session.join_url, lambda x: asked.append(x) or demand(x), transport=Meddling(outage))
    assert len(asked) == client.get(session).responses == 3
    assert 1 <= caplog.text.count("still trying") <= 10


def test_a_real_restart_in_mid_round_loses_nothing(tmp_path):
    asked = []

    def answer(x):
        asked.append(x)
        if len(asked) == 5:
            server.kill()
            server.launch()
        return demand(x)

    with ForkedServer(tmp_path) as server, Client(server.url, server.key) as client:
        session = client.create(tickets())
        follow(session.join_url, answer)
        assert len(asked) == client.get(session).responses == 15
        assert client.verify(session).ok
