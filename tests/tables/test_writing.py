import csv
import io
from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firstmover.tables.header import distinct_from
from firstmover.tables.writing import unguarded, write_csv
from tests.tables.build import rows

MARKS = st.sampled_from(["point", "comma"])


def written(header, *records, **style):
    return b"".join(write_csv(header, [records], **style))


def test_the_two_styles():
    row = ["é, x", -1.5, -2, True, None, datetime(2025, 1, 2, 3, 4, 5, 6, UTC)]
    plain = 'a\r\n"é, x",-1.5,-2,true,,2025-01-02T03:04:05.000006Z\r\n'
    excel = "\ufeffa\r\né, x;-1,5;-2;TRUE;;2025-01-02 03:04:05\r\n"
    assert written(["a"], row).decode() == plain
    assert written(["a"], row, excel=True, decimal="comma").decode() == excel


@given(st.floats(-1e50, 1e50), MARKS)
def test_floats_come_back_bit_for_bit(value, decimal):
    table = written(["price", "sold"], [5.0, value], excel=True, decimal=decimal)
    assert rows(table)[0][1].hex() == value.hex()


@given(st.text('=+-@＝a1 ,;"\t\r\n', max_size=8), MARKS, st.sampled_from(",;\t"))
def test_no_cell_is_a_formula_under_any_separator(text, decimal, separator):
    table = written(["a", text], [text, "b"], decimal=decimal).decode()
    own = ";" if decimal == "comma" else ","
    for row in csv.reader(io.StringIO(table, newline=""), delimiter=separator):
        assert not any(cell.strip().startswith(tuple("=+-@＝")) for cell in row)
    header = next(csv.reader(io.StringIO(table, newline=""), delimiter=own))
    assert unguarded(header[1]) == text


def test_a_page_is_read_only_when_it_is_wanted():
    def pages():
        yield [[1]]
        pytest.fail("read ahead")

    chunks = write_csv(["a"], pages())
    assert [next(chunks), next(chunks)] == [b"a\r\n", b"1\r\n"]


def test_variables_keep_their_names():
    own = distinct_from(["Round", "firstmover_round"], ["round", "at"])
    assert own == ["firstmover_firstmover_round", "at"]
