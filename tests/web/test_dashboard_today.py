"""The pages of a leader who plays: today's x, its result, and corrections."""

import re

import pytest
from playwright.sync_api import expect

from firstmover_client import Client, follow
from tests.support.browser import PHONE, assert_accessible
from tests.support.wire import demand, tickets
from tests.web.leader import Leader, at, press, sign_in

HOSTILE = "<img src=x onerror=alert(1)>"
STALL = {
    "leader": [{"name": "price", "unit": "€", "start": 4.2, "lower": 2, "upper": 9}],
    "follower": [{"name": "cups", "type": "count"}],
    "context": [{"name": "heat", "upper": 45}, {"name": "day", "categories": ["Mon", HOSTILE]}],
    "maximize": "(price - 2) * cups",
    "goal": "earn",
}
MONDAY = {"heat": 20, "day": "Mon"}


@pytest.fixture
def client(sqlite_server):
    with Client(sqlite_server.url, sqlite_server.key) as client:
        yield client


@pytest.fixture
def leader(sqlite_server):
    with Leader(sqlite_server) as leader:
        yield leader


def fields(html):
    return dict(re.findall(r'<input[^>]* name="([^"]+)"[^>]* value="([^"]*)"', html))


def test_a_day_on_a_phone_from_the_ask_to_a_correction(browsers, sqlite_server, client):
    browsers.allow("422")
    session, page = client.create(STALL), browsers.page(**PHONE)
    sign_in(page, sqlite_server, at(session))
    press(page, "Today")
    page.get_by_label("heat").fill("50")
    page.get_by_label("day").select_option(HOSTILE)
    press(page, "Ask")
    expect(page.locator("#ask-c0-fault")).to_contain_text("above upper, 45")
    page.get_by_label("heat").fill("31,5")
    page.keyboard.press("Enter")
    expect(page.locator("#order")).to_have_text("Today, set price to €4.20.")
    assert_accessible(page)

    page.get_by_label("cups").fill("1000")
    page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("4.5")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_have_text("The result is recorded.")
    expect(page.locator("#advice")).to_contain_text("Earned so far")
    assert_accessible(page)
    (play,) = client.responses(session)
    assert (*play.x, *play.y, play.context) == (4.5, 1000, {"heat": 31.5, "day": HOSTILE})

    press(page, f"Correct #{play.seq}")
    page.get_by_label("cups").fill("100")
    assert_accessible(page)
    press(page, "Save the correction")
    expect(page.get_by_role("row", name="Corrected €4.50 100 31.5")).to_be_visible()
    assert_accessible(page)
    press(page, f"Correct #{play.seq}")
    press(page, "Retract it")
    expect(page.locator("#plays")).to_contain_text("Retracted")
    assert client.verify(session).ok


def test_an_import_is_undone_and_the_game_changed(browsers, page, sqlite_server, client):
    browsers.allow("422")
    session = client.create(STALL)
    client.import_data(session, b"price,cups,heat,day\n4,100,20,mon\n5,80,21,mon\n")
    sign_in(page, sqlite_server, at(session, "/corrections"))
    press(page, "Undo import 1, of 2 rows")
    assert_accessible(page)
    press(page, "Undo the import")
    expect(page.get_by_text("Undone", exact=True)).to_be_visible()
    press(page, "Change the problem")
    page.get_by_label("Highest price").fill("12")
    page.get_by_label("Highest heat").fill("")
    page.get_by_label("Formula to maximise").fill("(price - fuel) * cups")
    page.get_by_label("Constants").fill('{"fuel": 2.5}')
    page.get_by_label("Constraints").fill("cups >= 10\nprize <= 11")
    press(page, "Save the changes")
    expect(page.locator("#constraints-fault")).to_contain_text("Number 2: at position 1: unknown")
    assert_accessible(page)
    page.get_by_label("Constraints").fill("cups >= 10")
    press(page, "Save the changes")
    expect(page.get_by_role("status")).to_have_text("The changes are saved.")
    spec = client.get(session).spec
    assert (spec["leader"][0]["upper"], spec["context"][0]["upper"]) == (12, None)
    assert (spec["constants"], spec["constraints"]) == ({"fuel": 2.5}, ["cups >= 10"])


def test_a_form_sent_twice_counts_once_and_people_become_a_share(leader, client):
    buys = [{"name": "cups", "type": "yes_no"}]
    session = client.create(STALL | {"follower": buys})
    ask = {"key": "a", "ask-c0": "20", "ask-c1": "Mon"}
    tell = {"key": "a", "x0": "4", "c0": "20", "c1": "Mon", "y0": "37", "size": "120"}
    for route, form in [("ask", ask), ("tell", tell)] * 2:
        assert leader.submit(at(session, f"/today/{route}"), form).status_code == 303
    (play,) = client.responses(session)
    assert (len(client.open_asks(session)), *play.y, play.size) == (1, 37 / 120, 120)
    assert fields(leader.get(at(session, f"/corrections/{play.seq}")).text)["y0"] == "37"
    for change, words in (({"y0": "121"}, "number of people, 120"), ({"y0": ""}, "Fill this in")):
        refused = leader.submit(at(session, "/today/tell"), tell | change)
        assert (refused.status_code, words in refused.text) == (422, True)
    leader.submit(at(session, "/today/tell"), tell | {"y0": "", "gaps": "on"})
    assert client.responses(session)[0].model_dump()["y"] == [None]


def test_an_older_ask_is_told_as_the_page_worded_it(leader, client):
    session = client.create(STALL | {"leader": [STALL["leader"][0] | {"start": 4.2037}]})
    older, _ = (client.ask(session, MONDAY) for _ in range(2))
    assert f"ask={older.id}" in leader.get(at(session, "/today")).text
    form = fields(leader.get(at(session, f"/today?ask={older.id}")).text)
    leader.submit(at(session, "/today/tell"), form | {"y0": "90", "c1": "Mon"})
    assert client.responses(session)[0].x.tolist() == [4.2]
    assert older not in client.open_asks(session)


def test_the_advice_beside_an_ask_is_for_its_context(leader, client):
    session = client.create(STALL)
    client.import_data(session, b"price,cups,heat,day\n4,100,20,mon\n5,80,21,mon\n")
    client.ask(session, MONDAY | {"heat": 33})
    assert "When heat is 33 and day is Mon:" in leader.get(at(session, "/today")).text


def test_rounding_does_not_keep_the_gradient_method_from_stepping(leader, client):
    method = {"kind": "gradient", "step_size": 0.1, "radius": 0.123456789}
    session = client.create(STALL | {"context": [], "goal": "learn", "method": method})
    for _ in range(3):
        form = fields(leader.submit(at(session, "/today/ask"), follow_redirects=True).text)
        leader.submit(at(session, "/today/tell"), form | {"y0": "90"})
    assert client.get(session).round == 1


def test_a_followers_answer_is_corrected_without_its_x(leader, client):
    session = client.create(tickets())
    follow(session.join_url, demand, limit=1)
    (before,) = client.responses(session)
    path = at(session, f"/corrections/{before.seq}")
    assert "x0" not in fields(leader.get(path).text)
    assert leader.submit(path, {"y0": "3", "size": "1"}).status_code == 303
    (after,) = client.responses(session)
    assert (after.x, after.y) == (before.x, [3])
    assert leader.get(at(session, "/corrections/1")).status_code == 404
