"""What the server makes of a join link and of the `study` block."""

import asyncio
import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from fastapi import FastAPI, Request

from firstmover.game.spec import Spec
from firstmover.game.study.formulas import StudyFormulas
from firstmover.sessions.service import Service
from firstmover.store.store import Store
from firstmover.web import assets
from firstmover.web.follower import preview, text
from firstmover.web.follower.link import Link, read_link
from firstmover.web.follower.page import join_page
from tests.support.wire import refusal, tickets
from tests.web.person import STUDY, at_question, enrolled, sees, send, study

NO_QUERY = {"query_string": b"", "headers": []}
IDS = {"participant": "p", "study": "s", "submission": "u"}


@pytest.mark.parametrize(
    ("query", "identity"),
    [
        ("invite=T&PROLIFIC_PID=p&STUDY_ID=s&SESSION_ID=u", IDS),
        ("invite=T?prolific_pid=p&Study_Id=s&session_id=u", IDS),
        ("PROLIFIC_PID=%20p&amp;STUDY_ID=s&amp;SESSION_ID=u&amp;INVITE=T).", IDS),
        ("invite=T&PROLIFIC_PID={{%PROLIFIC_PID%}}&STUDY_ID=%7B%7B%25STUDY_ID%25%7D%7D", {}),
        ("invite=T&PROLIFIC_PID={{%PROLIFIC_PID%}}&PROLIFIC_PID=p", {"participant": "p"}),
        ("invite=T&PROLIFIC_PID=&utm_source=mail", {}),
    ],
)
def test_a_link_is_read_however_it_was_put_together(query, identity):
    assert read_link(query) == Link("T", identity)


@pytest.mark.parametrize("participant", ["%00", "p" * 201])
def test_a_link_whose_id_cannot_be_stored_does_not_work(participant):
    assert read_link(f"invite=T&PROLIFIC_PID={participant}").invite == ""


def test_fetching_a_link_enrols_nobody_and_gives_nothing_away(server):
    session = study(server)
    link = session.created["join_url"] + "&PROLIFIC_PID=p"
    anonymous = {"Authorization": ""}
    assert server.http.head(link, headers=anonymous).status_code == 200
    reply = server.http.get(link, headers=anonymous)
    assert STUDY["title"] in reply.text
    for secret in ("C0DE", "tickets", "(price - 2)"):
        assert secret not in reply.text
    assert "default-src 'none'" in reply.headers["content-security-policy"]
    assert reply.headers["referrer-policy"] == "no-referrer"
    assert reply.headers["cache-control"] == "no-store"
    assert enrolled(session) == []

    for path, status in [(session.id, 403), (f"{session.id}/?invite=%ff", 403), ("%00", 404)]:
        reply = server.http.get(f"/join/{path}", headers=anonymous)
        assert (reply.status_code, STUDY["title"] in reply.text) == (status, False)
        assert reply.headers["content-type"].startswith("text/html")


def test_a_page_whose_database_is_away_tries_again(tmp_path):
    service = Service(Store(f"sqlite:///{tmp_path}/unmounted/test.db"))
    app = FastAPI()
    app.state.site = SimpleNamespace(service=service)

    async def fetch():
        async with service.running():
            return await join_page(Request({"type": "http", "app": app, **NO_QUERY}), "0" * 20)

    # Playwright may already have an event loop in this thread.
    with ThreadPoolExecutor(1) as pool:
        reply = pool.submit(asyncio.run, fetch()).result()
    assert (reply.status_code, reply.headers["refresh"]) == (503, "5")
    assert b"try again by itself" in reply.body


def test_pages_are_not_part_of_the_api(sqlite_server):
    paths = sqlite_server.http.get("/openapi.json").json()["paths"]
    assert not [path for path in paths if path.startswith(("/join", "/static"))]


@pytest.mark.parametrize(
    ("block", "detail"),
    [
        ({"question": "{prise}?"}, "study.question: nothing fills {prise} here; did you mean"),
        ({"question": "{price:.2f}"}, "did you mean 'price'?"),
        ({"question": "{}"}, "use {price}"),
        ({"words": {"sned": "Los"}}, "did you mean 'send'?"),
        ({"words": {"progress": "Frage {numbr}"}}, "study.words.progress: nothing fills {numbr}"),
        ({"words": {"send": " "}}, "study.words.send: is empty"),
        ({"language": "German"}, "study.language: must be a language tag"),
        ({"completion_url": "javascript:void(0)"}, "study.completion_url: must be an address"),
        ({"completion_url": "example.org/done"}, "study.completion_url: must be an address"),
        ({"completion_url": "https://[oops"}, "study.completion_url"),
    ],
)
def test_a_faulty_study_is_refused_at_creation(sqlite_server, block, detail):
    reply = sqlite_server.http.post("/v1/sessions", json=tickets(study=block))
    assert detail in refusal(reply, 422)


def test_a_question_keeps_braces_that_are_not_placeholders():
    leader = [{"name": name, "start": 1} for name in ("é", "b")]
    parts = StudyFormulas(Spec(**tickets(leader=leader)), "").parts("", "{{a}} { b } {e\u0301} {")
    assert "".join(map(str, parts)) == "{a} 1 0 {"


def test_markdown_is_sanitised_and_its_headings_fit_the_page():
    html = text.markdown(
        "## One\n#### Two\n# Three\n\n<script>1</script> [a](javascript:1) [b](https://example.org)",
        2,
    )
    assert re.findall(r"<(\w+)", html) == ["h2", "h3", "h2", "p", "a"]
    assert 'href="https://example.org" target="_blank" rel="noopener noreferrer"' in html


def test_the_direction_follows_the_script():
    tags = ["he", "fa-IR", "pa-Arab", "ks-Deva", "en", "de-1996"]
    assert [text.direction(tag) for tag in tags] == ["rtl"] * 3 + ["ltr"] * 3


def test_a_preview_can_be_tried_and_sends_nothing(sqlite_server, page):
    spec = Spec(**tickets(study=STUDY, leader=[{"name": "price", "start": 7.25}]))
    rendered = preview(Request({"type": "http"}), spec, "")
    address = sqlite_server.url + "/preview"
    page.route(
        address, lambda route: route.fulfill(body=rendered.body, headers=dict(rendered.headers))
    )
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.goto(address)
    sees(page, "A ticket costs 7.25. How many would you buy?")
    sees(page, "one question at a time")
    send(page, "3")
    at_question(page, 2)
    static = sqlite_server.url + assets.path_of("base.css").removesuffix("base.css")
    assert [url for url in requests if not url.startswith(static)] == [address]
