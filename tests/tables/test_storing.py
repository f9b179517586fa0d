"""An import is planned before the write lock, so others may act in between."""

from contextlib import closing

import pytest

from firstmover.sessions import lifecycle
from firstmover.sessions.history import imports
from firstmover.sessions.views import reports
from firstmover.store.admin.migrate import upgrade
from firstmover.store.store import Store
from firstmover.tables.options import ImportOptions
from tests.tables.build import game

TABLE = b"who,price,sold\nMina,5,30\nRui,9,22\n"


@pytest.fixture
def session(tmp_path):
    with closing(Store(f"sqlite:///{tmp_path / 'test.db'}")) as store:
        upgrade(store)
        yield store, lifecycle.create(store, game())


def test_a_preview_reports_what_the_import_will_and_stores_nothing(session):
    before = list(reports.records(*session))
    preview = imports.preview_table(*session, TABLE, ImportOptions())
    assert preview.rows == [["5", "30", "Mina"], ["9", "22", "Rui"]]
    assert list(reports.records(*session)) == before
    assert imports.import_table(*session, TABLE, ImportOptions()) == preview.report


@pytest.mark.parametrize(
    ("between", "counts", "authors"),
    [
        (TABLE, (0, 0), [1, 2]),
        (b"who,price,sold\nrui,7,1", (2, 1), [1, 2, 1]),
        (b"who,price,sold\nTam,7,1", (2, 2), [1, 2, 3]),
    ],
)
def test_another_import_may_come_between_plan_and_lock(
    session, monkeypatch, between, counts, authors
):
    def overtaken(*arguments):
        monkeypatch.undo()
        imports.import_table(*session, between, ImportOptions())
        return imports.editing(*arguments)

    monkeypatch.setattr(imports, "editing", overtaken)
    report = imports.import_table(*session, TABLE, ImportOptions())
    assert (report.imported, report.new_followers) == counts
    assert [r.follower for r in reports.records(*session) if r.type == "observation"] == authors
