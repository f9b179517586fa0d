"""A result explained: the payoff charts, what-if, the check of the model, and the report."""

import base64
import csv
import io
import re
from dataclasses import replace

import httpx
import numpy as np
import pytest
from playwright.sync_api import expect

from firstmover.game.game import Game
from firstmover.game.spec import Spec
from firstmover.methods.interface import Evidence, Prediction, Recommendation, Situation
from firstmover.sessions.views.held_out import held_out
from firstmover.sessions.views.landscape import landscape
from firstmover.sessions.views.models import Model
from firstmover.sessions.views.what_if import what_if
from firstmover.web.dashboard.results import payoff_charts
from firstmover_client import Client
from tests.support.browser import PHONE, assert_accessible
from tests.support.wire import Session, tickets
from tests.web.leader import Leader, at, press, sign_in, surrogate_session

MARKUP = "<img src=x>&amp;"


class Oracle:
    """Knows the follower, so that the right charts are known too."""

    def __init__(self, game, response):
        self.game, self.response = game, response

    def predict(self, x, context):
        y = self.response(x, context)
        cost = self.game.at(context).cost.values(x, y)
        return Prediction(y, np.array([y, y]), np.array([cost] * 20), cost, np.array([cost] * 2))

    def recommend(self, context):
        return Recommendation(x=[11 + context[0] / 4])


def model(response, best, x=None, y=None, **changes):
    game = Game(Spec(**tickets(method={"kind": "surrogate"}, **changes)))
    x = np.array([game.feasible.lower, game.feasible.upper]) if x is None else x
    context, nobody = np.zeros((len(x), game.c)), np.full(len(x), -1)
    y = response(x, context) if y is None else y
    read = Evidence(x, y, nobody, nobody, nobody, context=context, order=np.arange(len(x)))
    known = game.context.decode(context[0])
    now = Situation(0, 1, game.start, {}, None, None)
    return Model(game, now, read, Recommendation(x=best, context=known), Oracle(game, response))


def demand(x, context):
    return 40 - 2 * x[:, :1] + context.sum(axis=1, keepdims=True)


PRICE = [{"name": "price", "start": 5, "lower": 2, "upper": 20, "step": 0.25, "unit": "€"}]
SHOP = {"leader": PRICE, "maximize": "(price - 2) * sold", "cost_unit": "€"}


@pytest.mark.parametrize(
    ("changes", "nearly"),
    [
        # Profit is 162 - 2 (price - 11)², and 5% of that rounds down to 8.
        ({}, "€9.00 to €13.00"),
        ({"maximize": "1e6 + (price - 2) * sold"}, "€9.00 to €13.00"),
        ({"maximize": None, "minimize": "(2 - price) * sold"}, "€9.00 to €13.00"),
        ({"constraints": ["sold <= 20", "2 * price <= 24"]}, "€10.00 to €12.00"),
    ],
)
def test_what_is_nearly_as_good_keeps_to_the_tolerance_and_the_constraints(changes, nearly):
    payoff = payoff_charts.payoff(model(demand, [11], **SHOP | changes))
    assert payoff.nearly == f"Nearly as good: price from {nearly} (expected to give up at most €8)."
    assert ("barred" in payoff.slices[0].legend) == ("constraints" in changes)


def test_nothing_is_called_nearly_as_good_beyond_the_answers():
    x, y = np.array([[5.0], [11.5], [14]]), np.array([[30], [17], [np.nan]])
    assert landscape(model(demand, [11], x, y, **SHOP)).slices[0].nearly == (9, 11.5)


def test_many_variables_are_ranked_and_the_largest_get_a_slice():
    leader = [{"name": f"p{k}", "start": 0, "lower": 0, "upper": 2} for k in range(9)]
    weights = np.array([[3], [1], [9], [0], [5], [7], [2], [8], [4]])
    bowl = model(lambda x, _: -((x - 1) ** 2) @ weights, [1] * 9, leader=leader, maximize="sold")
    found = landscape(bowl)
    assert [*found.swings.values()] == pytest.approx([9, 8, 7, 5, 4, 3, 2, 1, 0])
    assert [one.place for one in found.slices] == [2, 7, 5, 4, 8, 0]


def test_a_map_outlines_what_is_nearly_as_good():
    leader = [{"name": name, "start": 0, "lower": 0, "upper": 10} for name in "ab"]

    def hill(x, _):
        return 20 - ((x - [3, 6]) ** 2).sum(axis=1, keepdims=True)

    plot = payoff_charts.payoff(model(hill, [3, 6], leader=leader, maximize="sold")).map
    ring = np.array(re.findall(r"([\d.]+) ([\d.]+)", dict(plot.paths)["outline"]), float)
    assert np.hypot(*(ring - [30, 40]).T) == pytest.approx(10, abs=0.3)


def test_what_if_compares_with_the_best_in_that_context():
    shop = model(demand, [11], **SHOP, context=[{"name": "heat"}], constraints=["sold >= 20"])
    found = what_if(shop, [15], {"heat": 8})
    assert (found.best, found.y, found.broken) == ([13], [18], ["sold >= 20"])
    assert (found.cost.value, found.change.value) == (13 * 18, 13 * 18 - 11 * 22)


def test_held_out_answers_cannot_give_themselves_away():
    rng = np.random.default_rng(0)
    x = np.repeat(np.linspace(2, 20, 15), 2)[:, None]
    # Pure noise that repeats at each x, which a model that had seen its twin would predict.
    noise = np.repeat(rng.normal(size=15), 2)[:, None]
    assert held_out(model(demand, [11], x, noise, **SHOP)).explained(0) < 0.3
    line = model(demand, [11], x, 40 - 2 * x + noise, **SHOP)
    assert held_out(line).explained(0) > 0.95
    assert held_out(replace(line, evidence=line.evidence.only(x[:, 0] < 5))) is None


@pytest.fixture(scope="module")
def played(sqlite_server):
    leader = [PRICE[0] | {"label": MARKUP}]
    study = {"completion_code": "PAY-ME", "question": MARKUP + "{price}"}
    changes = {"name": MARKUP, "leader": leader, "cost_label": MARKUP, "study": study}
    session = surrogate_session(sqlite_server, **SHOP | changes)
    follower = session.join(label="Label-Of-Bot", participant="Id-Of-Bot")
    follower.play()
    secrets = [sqlite_server.key, session.created["invite"], follower.token, "Of-Bot", "PAY-ME"]
    return session, secrets


def test_the_sliders_by_keyboard_and_the_check(browsers, sqlite_server, played):
    page = browsers.page(**PHONE, color_scheme="dark")
    sign_in(page, sqlite_server, at(played[0]))
    expect(page.locator("#nearly")).to_contain_text(f"{MARKUP} from €9")
    expect(page.locator("#panel-round")).to_be_hidden()
    slider = page.get_by_role("slider", name=MARKUP)
    expect(slider).to_have_attribute("aria-valuetext", "€11.00")
    slider.press("Home")
    expect(page.locator("#tried strong")).to_have_text(["€0", re.compile("−€162"), "36"])
    page.get_by_text("How well does the model predict?").press("Enter")
    expect(page.locator("#checked")).to_contain_text("over 99%")
    expect(page.locator("main img")).to_have_count(0)
    assert_accessible(page)
    press(page, "Back to the recommendation")
    expect(slider).to_have_value("11")


@pytest.mark.parametrize("query", ["x=a", "x=1,2", "x=nan", "x=1&context=3", 'x=1&context={"a":1}'])
def test_a_bad_what_if_is_refused(sqlite_server, played, query):
    with Leader(sqlite_server) as leader:
        assert leader.get(at(played[0], f"/results/what-if?{query}")).status_code == 422


def test_the_report_stands_alone_and_names_nobody(page, sqlite_server, played, tmp_path):
    session, secrets = played
    with Client(sqlite_server.url, sqlite_server.key) as client:
        file = client.save_report(session.id, tmp_path / "report.html")
    html, requests = file.read_text(encoding="utf-8"), []
    table = base64.b64decode(re.search(r'base64,([^"]+)', html)[1]).decode()
    assert not [secret for secret in secrets if secret in html + table]
    header, *rows = csv.reader(io.StringIO(table))
    assert header == ["price", "sold", "size"]
    given = sorted([*record["x"], *record["y"], 1] for record in session.records("response"))
    assert [[*map(float, row)] for row in rows] == given
    assert len(html) < 100_000

    page.on("request", lambda request: requests.append(request.url))
    page.goto(file.as_uri())
    expect(page.locator(".lead")).to_have_text(f"Set {MARKUP} to €11.00.")
    expect(page.locator("#methods")).to_contain_text("12 answers in 3 completed rounds")
    expect(page.locator("#methods")).to_contain_text("Recomputing 3 rounds")
    expect(page.locator(".plot .curve")).to_have_css("stroke-width", "2.5px")
    expect(page.locator("img, script")).to_have_count(0)
    assert requests == [file.as_uri()]
    assert_accessible(page)


def test_a_link_is_made_and_revoked_on_the_dashboard(browsers, page, sqlite_server, played):
    browsers.allow("status of 404")
    sign_in(page, sqlite_server, at(played[0], "/report"))
    press(page, "Make a link")
    link, reader = page.get_by_label("Read-only link").input_value(), browsers.page()
    assert_accessible(page)
    reader.goto(link)
    expect(reader.locator(".lead")).to_contain_text("€11.00")
    press(page, "Revoke the link")
    expect(page.get_by_text("no longer works")).to_be_visible()
    reader.reload()
    expect(reader.locator("h1")).to_have_text("This link does not work")


def test_a_link_opens_only_the_report_and_ends_with_its_session(server):
    session = Session.create(server)
    with Client(server.url, server.key) as client, httpx.Client(trust_env=False) as anyone:
        first = client.share_report(session.id)
        assert client.share_report(session.id) == first
        assert "too few answers" in anyone.get(first).text
        secret = first.rpartition("/")[2]
        for path in ("", "/report"):
            headers = {"Authorization": f"Bearer {secret}"}
            assert anyone.get(server.url + session.path + path, headers=headers).status_code == 401
        client.revoke_report_link(session.id)
        second = client.share_report(session.id)
        assert [anyone.get(link).status_code for link in (first, second)] == [404, 200]
        client.delete(session.id)
        assert anyone.get(second).status_code == 404
    assert secret not in server.log.read_text()


@pytest.mark.parametrize("cost", ["(price - 2) * sold", {"external": True}])
def test_a_gradient_session_is_reported_as_one(sqlite_server, cost):
    session = Session.create(sqlite_server, maximize=cost)
    session.join().play(most=3)
    html = sqlite_server.http.get(session.path + "/report").raise_for_status().text
    assert "projected gradient step" in html
    assert "ensemble" not in html
