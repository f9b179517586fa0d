"""The example, from its spec file through a phone to the payment file."""

import json
import os
import re
import subprocess
from decimal import Decimal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from firstmover_client import Client, Conflict, follow
from tests.study.build import table
from tests.support.browser import PHONE, assert_accessible
from tests.support.server import COMMAND
from tests.support.wire import Session
from tests.web.leader import at, sign_in
from tests.web.person import at_question, button, sees

SPEC = Path(__file__).parents[2] / "examples/gift_exchange/study.toml"
PARTICIPANT = "0123456789abcdef01234567"


def command(server, *arguments):
    env = os.environ | {"FIRSTMOVER_URL": server.url, "FIRSTMOVER_API_KEY": server.key}
    return subprocess.check_output([COMMAND, *arguments], env=env, text=True)


def choose(page, label):
    page.get_by_label(label, exact=True).check()


def test_from_consent_to_the_payment_file(sqlite_server, browsers, tmp_path):
    created = json.loads(command(sqlite_server, "create", SPEC, "--json"))
    session, page = Session(sqlite_server, created), browsers.page(**PHONE)
    page.goto(f"{created['join_url']}&PROLIFIC_PID={PARTICIPANT}")
    assert page.locator("#welcome img").evaluate("(image) => image.naturalWidth") == 360
    wide = page.locator("#welcome .wide")
    assert wide.evaluate("(box) => box.scrollWidth > box.clientWidth")
    assert wide.locator("th").last.bounding_box()["height"] < 50, "10 stands on one line"
    assert_accessible(page)
    button(page, "I do not agree").click()
    sees(page, "please return your submission")
    button(page, "Go back").click()
    page.get_by_label("I agree to take part").check()
    button(page, "Start").click()

    page.get_by_label("How many points").fill("46")
    choose(page, "I earn less, and the employer earns more")
    button(page, "Continue").click()
    sees(page, "Find the cost of that effort")
    assert_accessible(page)
    page.get_by_label("How many points").fill("44")
    button(page, "Continue").click()
    sees(page, "Practice question")
    choose(page, "3")
    sees(page, "With this answer you earn 36 points")
    button(page, "Send answer").click()
    sees(page, "You earned 36 points, and the employer earned 24 points")

    payoffs = []
    for effort in range(1, 7):
        at_question(page, f"{effort} of 6")
        wage = int(re.search(r"\d+", page.locator(".ask").inner_text())[0])
        payoffs.append(wage - 2 * (effort - 1))
        choose(page, str(effort))
        button(page, "Send answer").click()
        sees(page, f"You earned {payoffs[-1]} points")
        if effort == 3:
            choose(page, "Rarely")
            button(page, "Continue").click()
    choose(page, "Yes")
    page.get_by_label("How did you decide").fill("Fairness")
    assert_accessible(page)
    button(page, "Continue").click()

    sees(page, "was drawn at random")
    drawn = int(re.search(r"\d", page.locator("#drawn").inner_text())[0])
    amount = payoffs[drawn - 1] * Decimal("0.02")
    expect(page.locator("#amount")).to_have_text(f"£{amount}")
    expect(page.locator("#code")).to_have_text("FINISHED")
    assert_accessible(page)

    sign_in(page, sqlite_server, at(session, "/payments"))
    expect(page.locator("#total")).to_have_text(f"{amount} GBP")
    assert_accessible(page)
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the file").click()
    assert download.value.path().read_text() == f"{PARTICIPANT},{amount}\n"
    saved = tmp_path / "bonuses.csv"
    assert f"{amount} GBP" in command(sqlite_server, "payments", session.id, "--out", saved)
    assert saved.read_text() == f"{PARTICIPANT},{amount}\n"
    assert table(session, "replies")[-1]["value"] == "Fairness"
    session.assert_verifies()


def test_the_sdk_copies_a_study_and_says_that_it_cannot_take_its_steps(sqlite_server):
    pilot = json.loads(command(sqlite_server, "create", SPEC, "--json"))["id"]
    with Client(sqlite_server.url, sqlite_server.key) as client:
        with pytest.raises(Conflict, match="quiz"):
            follow(client.get(pilot).join_url, lambda x: 5)
        steps = dict.fromkeys(["quiz", "practice", "attention_checks", "survey_after"])
        copy = client.copy(pilot, {"study": steps}, keep_out=True)
        assert follow(copy.join_url, lambda x: 5, participant="bot").outcome == "finished"
        listed = client.payments(copy)
        assert listed.total == listed.payments[0].amount > 0
        assert client.frame(copy, "payments").participant.tolist() == ["bot"]
