"""A store of an older format becomes one that cannot be told from a new one."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from qap_runner.store import open_store

RELEASED = Path(__file__).parents[1] / "compatibility"


def tables(folder):
    """By name, the columns in their order, and the rows."""
    with closing(sqlite3.connect(folder / "results.sqlite")) as connection:
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {
            name: (
                connection.execute(f"PRAGMA table_info({name})").fetchall(),
                connection.execute(f"SELECT * FROM {name}").fetchall(),
            )
            for (name,) in names
        }


@pytest.mark.parametrize("released", ["format_1", "format_2"])
def test_migrating_gives_the_tables_of_a_new_store_and_keeps_every_row(tmp_path, released):
    stores = (RELEASED / released).rglob("results.sqlite")
    old, new = tmp_path / "old", tmp_path / "new"
    old.mkdir()
    shutil.copy(max(stores, key=lambda path: path.stat().st_size), old)
    before = tables(old)
    with open_store(old), open_store(new):
        pass
    after = tables(old)
    assert {name: one[0] for name, one in after.items()} == {
        name: one[0] for name, one in tables(new).items()
    }
    assert before["starts"][1]
    for name, (columns, rows) in before.items():
        blanks = (None,) * (len(after[name][0]) - len(columns))
        assert after[name][1] == [row + blanks for row in rows]
