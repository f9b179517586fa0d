"""A leader's work, in Chromium. The fixtures fail a test on any breach of the content policy."""

import json
import os
import re
import signal

import pytest
from playwright.sync_api import expect

from tests.support.browser import PHONE, assert_accessible
from tests.support.forked import ForkedServer
from tests.support.server import free_port
from tests.support.wire import Session, tickets
from tests.web.leader import at, drawn, press, session_at, sign_in, surrogate_session
from tests.web.proxy import reverse_proxy

MARKUP = '<a href="/x">a</a><img src=x>&amp;%{x}'


def test_a_session_from_scratch_by_keyboard(browsers, page, sqlite_server):
    browsers.allow("status of 422")
    page.goto(f"{sqlite_server.url}/dashboard/new/form")
    assert_accessible(page)
    page.get_by_label("The leader's key").fill(sqlite_server.key)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Add a leader variable").press("Enter")
    expect(page.locator("[name='leader[1].name']")).to_be_focused()
    for text in ("price", "Price", "€", "1,500", "1", "9"):
        page.keyboard.insert_text(text)
        page.keyboard.press("Tab")
    page.locator("[name='follower[0].name']").fill("sold")
    page.get_by_label("Formula", exact=True).fill("price * sold")
    page.get_by_label("Session name").press("Enter")

    start = page.get_by_label("Start", exact=True)
    expect(start).to_have_accessible_description(re.compile(r"Could be 1500 or 1\.5"))
    expect(start).to_have_value("1,500")
    press(page, "Leader variable 1, Start")
    expect(start).to_be_focused()
    start.fill("1,25")
    expect(page.locator("#faults, .fault, [aria-invalid]")).to_have_count(0)
    question = page.get_by_label("Question", exact=True)
    question.fill("It costs {price}. How many?")
    expect(page.frame_locator("iframe").get_by_text("It costs €1.25. How many?")).to_be_visible()
    expect(question).to_be_focused()
    assert_accessible(page)

    press(page, "Edit as JSON")
    text = page.get_by_label("JSON or TOML")
    text.fill(json.dumps(json.loads(text.input_value()) | {"seed": 7}))
    press(page, "Edit as a form")
    press(page, "Create the session")
    expect(page.get_by_text("The session is running")).to_be_visible()
    session = session_at(sqlite_server, page.url).created
    assert [(v["name"], v["start"]) for v in session["spec"]["leader"]] == [("price", 1.25)]
    assert session["spec"]["seed"] == 7
    expect(page.get_by_label("Join link")).to_have_value(session["join_url"])


def test_the_live_view_keeps_up_and_text_stays_text(page, sqlite_server):
    leader = [tickets()["leader"][0] | {"label": MARKUP}]
    session = surrogate_session(sqlite_server, name=MARKUP, leader=leader)
    sign_in(page, sqlite_server, at(session))
    expect(page.get_by_text("None yet")).to_be_visible()
    page.get_by_role("link", name="Finish").focus()
    follower = session.join(label=MARKUP)
    follower.claim()
    expect(page.get_by_text("Asked of #1")).to_be_visible()
    follower.play(most=8)

    expect(page.locator(".lead")).to_have_text(re.compile(r"to (11|10\.9)"))
    expect(page.locator("#panel-recommendation")).to_contain_text("90% interval")
    expect(page.locator("#followers")).to_contain_text(MARKUP)
    fit = drawn(page, "responses", "Fit")
    assert fit["y"][0] == pytest.approx(40 - 2 * fit["x"][0], abs=1)
    assert drawn(page, "path", "")["y"][0] == 5
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("#responses .xtitle")).to_have_text(MARKUP)
    expect(page.locator("#path .annotation-text")).to_have_text(MARKUP)
    expect(page.locator("main img, .chart a")).to_have_count(0)
    assert_accessible(page)

    session.post("/pause")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    expect(page.get_by_role("link", name="Finish")).to_be_focused()


def test_steering_a_session_on_a_phone(browsers, sqlite_server):
    browsers.allow("status of 422")
    page, session = browsers.page(**PHONE), Session.create(sqlite_server)
    session.join(label="a bot").play(most=4)
    sign_in(page, sqlite_server)
    assert_accessible(page)

    def do(*names, then):
        for name in names:
            press(page, name)
        expect(page.get_by_text(then).first).to_be_visible()

    page.goto(sqlite_server.url + at(session, "/followers"))
    assert_accessible(page)
    do("Exclude follower 1", then="left out")
    do("Include follower 1", then="counts again")
    do("Revoke follower 1", "Revoke access", then="was revoked")
    do("Erase follower 1", "Erase the identifiers", then="were erased")
    changes = [record["change"] for record in session.records("follower")]
    assert changes == ["excluded", "included", "revoked", "erased"]
    do("Invite", "Replace", "Replace the invite", then="was replaced")
    assert session.get()["invite"] != session.created["invite"]
    assert_accessible(page)

    do("Pause", then="No new questions")
    do("Resume", then="Running")
    assert_accessible(page)
    do("Finish", "Finish the session", then="Finished by the leader")
    press(page, "Settings")
    page.get_by_label("Rounds").fill("2")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Rounds")).to_have_accessible_description(re.compile("at least 5"))
    assert_accessible(page)
    page.get_by_label("Rounds").fill("9")
    page.get_by_label("Rounds").press("Enter")
    do("Settings", then="of 9")
    page.get_by_label("Radius").fill("0,5")
    do("Save", then="settings are saved")
    now = session.get()
    assert (now["status"], now["spec"]["method"]["radius"]) == ("running", 0.5)

    do("Settings", "Delete", then="for good?")
    assert_accessible(page)
    session.assert_verifies()
    do("Delete the session", then="was deleted")
    assert sqlite_server.http.get(session.path).status_code == 404


def test_the_replay_scrubs_plays_and_gives_a_verdict(browsers, sqlite_server):
    page, session = browsers.page(color_scheme="dark"), Session.create(sqlite_server)
    session.join().play()
    sign_in(page, sqlite_server, at(session, "/replay?round=1"))
    expect(page.locator("#verdict")).to_contain_text("Verified. Recomputing 5 rounds")
    page.get_by_label("Round to show").press("ArrowRight")
    expect(page.locator("#played")).to_have_attribute("data-round", "2")
    # From 5, each step closes four fifths of the way to 11.
    step = ["price", "10.76", "0.96", "+0.192", "10.952"]
    expect(page.locator("#step tbody tr > *")).to_have_text(step)
    expect(page.locator("#probes .answer")).to_have_text(["18.48", "16.48", "20.48"])
    assert_accessible(page)
    page.get_by_label("Rounds a second").select_option("4")
    press(page, "Play")
    expect(page.locator("#played")).to_have_attribute("data-round", "4")
    expect(page.locator("#play")).to_have_text("Play")
    press(page, "Fork from this round")
    expect(page.get_by_label("Play anew from round")).to_have_value("4")


def test_earlier_data_goes_in_and_results_come_out(browsers, page, sqlite_server):
    browsers.allow("status of 422")
    session = surrogate_session(sqlite_server)
    sign_in(page, sqlite_server, at(session, "/data"))
    table = "Preis;sold;note\n" + "".join(f"{p},5;{39 - 2 * p};x\n" for p in range(3, 17))
    table += ";5;x\n"
    file = {"name": "old.csv", "mimeType": "text/csv", "buffer": table.encode("utf-16")}
    outcome = page.locator("#outcome")
    page.get_by_label("Table").set_input_files(file)
    expect(outcome).to_contain_text("Nothing was stored")
    page.get_by_label("Columns with other names").fill("price=Preis")
    press(page, "Preview")
    expect(outcome).to_contain_text("choose “Skip them” under “Incomplete rows”")
    page.get_by_label("Incomplete rows").select_option("skip")
    expect(outcome).to_contain_text("14 rows would be added")
    expect(outcome).to_contain_text("Ignored “note”")
    expect(page.locator("#sample tbody tr").first.locator("td")).to_have_text(["3.5", "33"])
    assert_accessible(page)
    assert session.records("observation") == []
    press(page, "Add the rows")
    expect(outcome).to_contain_text("14 rows added")
    assert session.get()["recommendation"]["x"] == pytest.approx([11], abs=0.1)

    page.get_by_label("Format").select_option("excel-comma")
    with page.expect_download() as download:
        press(page, "Answers")
    query = {"excel": True, "decimal": "comma"}
    from_api = session.http.get(f"{session.path}/exports/responses.csv", params=query)
    assert download.value.path().read_bytes() == from_api.content


def test_behind_a_proxy_and_through_a_restart(browsers, page, tmp_path):
    browsers.allow("Failed to load resource")
    port = free_port()
    with (
        reverse_proxy(port) as proxy,
        ForkedServer(tmp_path, port=port, flags=("--public-url", proxy.url)) as server,
    ):
        requests = []
        page.on("request", lambda request: requests.append(request))
        page.goto(f"{proxy.url}/dashboard/new")
        page.get_by_label("The leader's key").fill(server.key)
        press(page, "Sign in")
        press(page, "tickets")
        expect(page.frame_locator("iframe").get_by_text("A ticket costs €8.00")).to_be_visible()
        proxy.strips = False
        press(page, "Create the session")
        expect(page.get_by_label("Join link")).to_have_value(re.compile(f"^{proxy.url}/join/"))
        session = session_at(server, page.url)
        follower = session.join()
        follower.play(lambda x: [3], most=1)
        drawn(page, "responses", "Answers")

        os.kill(server.process.pid, signal.SIGTERM)
        expect(page.locator("#offline")).to_be_visible()
        server.process.wait(30)
        server.start()
        follower.play(lambda x: [3], most=1)
        expect(page.locator("#panel-progress")).to_contain_text("2 of 15")
        expect(page.locator("#offline")).to_be_hidden()
        page.close()
    assert all(request.url.startswith(proxy.url) for request in requests)
    seen = server.log.read_text() + " ".join(request.url for request in requests)
    assert server.key not in seen
    assert session.created["invite"] not in seen
    assert "timeout graceful shutdown exceeded" not in seen
