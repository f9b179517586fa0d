import pytest

from firstmover.game.errors import InputError
from firstmover.tables.specs import read_spec_file

SPEC = {"name": "café", "leader": [{"name": "p", "start": 5.5}]}
TEXTS = {
    "json": '{"name": "café",\n"leader": [{"name": "p", "start": 5.5}]}\n',
    "toml": 'name = "café"\n[[leader]]\nname = "p"\nstart = 5.5\n',
}


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_every_form_gives_the_same_spec(kind, encoding):
    for name, end in ((f"a.{kind}", "\n"), (f"A.{kind.upper()}", "\r\n"), ("-", "\r")):
        assert read_spec_file(TEXTS[kind].replace("\n", end).encode(encoding), name) == SPEC


@pytest.mark.parametrize(
    ("page", "text"),
    [
        ("cp1252", "l’été à Paris – 5 €, “où ça ?”"),
        ("cp1252", "Søren, José, São João: 5 m², 20 °C, £5"),
        ("cp1250", "Kolik lístků koupíte při této ceně?"),
        ("cp1250", "Ile biletów kupisz za tę cenę?"),
        ("cp1250", "Paweł"),
        ("cp1250", "Győző Kovačić"),
        ("cp1254", "Bu fiyata kaç bilet alırsınız?"),
        ("cp1251", "Сколько билетов вы купите по этой цене?"),
        ("cp1253", "Πόσα εισιτήρια θα αγοράσετε σε αυτή την τιμή;"),
        ("gbk", "在这个价格下，你会买多少张票？"),
        ("cp932", "この値段で何枚の表を買いますか。"),
        ("cp949", "이 가격에 표를 몇 장 사시겠습니까?"),
        ("cp950", "在這個價格下，你會買多少張票？"),
    ],
)
def test_code_pages_are_recognised(page, text):
    assert read_spec_file(f'name = "{text}"'.encode(page), "a.toml") == {"name": text}


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.json", '{"a": {"b": 1},\n "b": 1, "\\u0061": 2}', ", line 2, column 10: 'a' is given"),
        ("a.json", '{"a": "NaN {",\n"b": NaN}', ", line 2, column 6: NaN is not a finite"),
        ("a.json", '{"a": [1e999]}', ", a[0]: is not a finite number"),
        ("a.json", '{"a": 1,}', ", line 1, column 9: is not valid JSON: a comma follows"),
        ("a.json", "// note\n{}", ", line 1, column 1: is not valid JSON: JSON has no comments"),
        ("a.json", "[]", ": must hold one object"),
        ("a.json", "[" * 100_000, ": nests too deeply"),
        ("a.json", '{"a": ' + "1" * 5_000 + "}", ": holds a number with too many digits"),
        ("a.json", "\n", ": is empty"),
        ("a.toml", "a = 1\na = 2\n", ", line 2, column 6: is not valid TOML: this key is given"),
        ("a.toml", "a\xa0= 1", ", line 1, column 2: is not valid TOML: a no-break space"),
        ("a.toml", "a = [", ", line 1, column 6: is not valid TOML"),
        ("a.toml", "name = 2025-01-01", ", name: is a date or a time"),
        ("a.toml", "upper = inf", ", upper: is not a finite number"),
        ("a.toml", '\na = "价格"'.encode("gbk"), ", line 2, column "),
        ("a.yaml", "name: a", ": is YAML"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_fault_names_the_file_and_the_place(name, data, message):
    with pytest.raises(InputError) as caught:
        read_spec_file(data.encode() if isinstance(data, str) else data, name)
    assert str(caught.value).startswith(name + message)
