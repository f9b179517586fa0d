"""A faulty study is refused with its field and the mend."""

import base64
import re
from pathlib import Path

import pytest

from firstmover.game.errors import InputError
from firstmover.game.game import Game
from firstmover.game.study.images import read_image
from firstmover.sessions.lifecycle import read_spec
from firstmover.tables.specs import read_spec_file
from firstmover.web.dashboard.creating import spec_form
from tests.study.build import BONUS, QUIZ
from tests.support.wire import tickets

ITEM = {"name": "q", "text": "Well?"}
ROLES = [{"name": "sold", "role": "buyer"}, {"name": "made", "role": "maker"}]


def picture(content):
    return "data:image/png;base64," + base64.b64encode(content).decode()


@pytest.mark.parametrize(
    ("block", "detail"),
    [
        ({"payoff": "prize - sold"}, "study.payoff: at position 1: unknown name 'prize'; did you"),
        ({"payoff": "price >= sold"}, "study.payoff: gives a comparison"),
        ({"payoff": "fee * sold"}, "give it under study.constants too"),
        ({"payoff": {"buyer": "sold"}}, "study.payoff: must be one formula"),
        ({"question": "{payoff}"}, "state it as study.payoff"),
        ({"result": "{price - sodl}"}, "study.result: in {price - sodl}: at position 9"),
        ({"result": "{[price, sold]}"}, "gives a vector of 2"),
        ({"constants": {"price": 1}}, "study.constants.price: that name is taken"),
        ({"constants": {"m": [[1], [1, 2]]}}, "unequal length"),
        ({"bonus": BONUS}, "study.bonus: needs a payoff"),
        ({"bonus": BONUS | {"cap": 1.005}}, "study.bonus.cap: must be a multiple of 0.01 GBP"),
        ({"bonus": BONUS | {"floor": 6}}, "study.bonus.floor: is above cap"),
        ({"bonus": BONUS | {"currency": "£"}}, "study.bonus.currency: must be a three-letter"),
        ({"quiz": [ITEM]}, "study.quiz[0].answer: is required"),
        ({"quiz": [ITEM | {"answer": "No"}]}, "or give options"),
        ({"quiz": [ITEM | {"options": ["Yes", "No"], "answer": "no"}]}, "did you mean 'No'?"),
        ({"quiz": [ITEM | {"upper": 3, "answer": 4}]}, "answer: must be at most 3"),
        ({"quiz": QUIZ, "survey_after": [ITEM | {"name": "sum"}]}, "another item is named"),
        ({"survey_after": [ITEM | {"options": ["a", "a "]}]}, "given twice"),
        ({"survey_after": [ITEM | {"type": "text", "lower": 0}]}, "lower: is for a number"),
        (
            {"attention_checks": [ITEM | {"answer": 1, "after": 3}], "answers_per_follower": 2},
            "study.attention_checks[0].after: is more than",
        ),
        ({"practice": [{"prize": 3}]}, "study.practice[0]: 'prize' is not a leader variable"),
        ({"images": {"a.png": "a.png"}}, "study.images.a.png: must be the file's content"),
        ({"images": {"a.png": picture(b"<html>")}}, "is not a PNG"),
        ({"images": {"a.png": picture(b"\x89PNG\r\n" + bytes(2**22))}}, "over 4 MiB"),
        ({"frame_origins": ["https://a.org; script-src *"]}, "must be origins"),
        ({"id_parameter": "Invite"}, "study.id_parameter"),
        ({"keep_out": ["pilot"]}, "must be sessions' ids"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_study_is_refused(block, detail):
    with pytest.raises(InputError, match=re.escape(detail)):
        Game(read_spec(tickets(study=block, constants={"fee": 1})))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_drawing_is_known_by_its_content(encoding):
    drawing = '<?xml version="1.0"?>\r\n<svg xmlns="http://www.w3.org/2000/svg"/>'.encode(encoding)
    assert read_image(picture(drawing)) == ("image/svg+xml", drawing)


def test_a_role_is_not_shown_a_value_that_needs_anothers_answer():
    with pytest.raises(InputError, match="another role's answer, which 'buyer'"):
        Game(read_spec(tickets(study={"payoff": "sold - made"}, follower=ROLES)))


def test_a_leader_variable_keeps_its_placeholder_whatever_its_name():
    leader = [{"name": name, "start": 1} for name in ("price", "payoff", "a - b")]
    game = Game(read_spec(tickets(leader=leader, study={"question": "{payoff} {a - b}"})))
    assert game.spec.study.question


def test_the_dashboards_form_keeps_all_of_a_study():
    example = Path(__file__).parents[2] / "examples/gift_exchange/study.toml"
    document = read_spec_file(example.read_bytes(), example.name)
    document["study"]["images"] = {"a.png": picture(b"\x89PNG\r\n")}
    by_role = tickets(follower=ROLES, study={"payoff": {"buyer": "sold", "maker": "made"}})
    for spec in map(read_spec, (document, by_role)):
        again, faults = spec_form.to_document(spec_form.to_form(spec))
        assert (read_spec(again), faults) == (spec, {})
