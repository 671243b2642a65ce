"""Copy results from one store into another, so that each start is there once."""

import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from qap_runner.planning.plan import Places
from qap_runner.store.discarding import Cutoffs, Records, apply_records
from qap_runner.store.queries import ROUND_FIELDS, Place, Row, Store, StoredStart

_ROUND_FINISHED_AT = ROUND_FIELDS.index("finished_at")


@dataclass(frozen=True)
class Contents:
    """What a store held at one moment. A row of `starts` is a setting and a StoredStart."""

    name: str
    settings: dict[int, dict[str, Any]]
    starts: list[Row]
    rounds: list[Row]
    discarded: Records
    conflicts: list[list[Any]]


def contents_of(store: Store, part: Places | None = None, brief: bool = False) -> Contents:
    """All settings and starts, or those of `part`.

    brief: without traces and search states, which is enough to count and compare results.

    They are read into memory first: two processes that each held one store while they waited for
    the other's would block each other.
    """
    with store.database.transaction() as connection:

        def rows(columns: str, table: str) -> list[Row]:
            if brief:
                columns = re.sub(r"trace\w*|elite|checkpoint|metrics", "x''", columns)
            query = f"SELECT {columns} FROM {table}"
            if part is None:
                return connection.execute(query).fetchall()
            query += " WHERE setting = ? AND trial = ? AND start = ?"
            places = ((setting, *place) for setting, own in part.items() for place in own)
            return [row for place in places for row in connection.execute(query, place)]

        contents = Contents(
            str(store.folder),
            {key: one for key, one in store.settings().items() if part is None or key in part},
            rows(f"setting, {store.start_columns}", "starts"),
            rows(store.round_columns, "rounds"),
            store.get("discarded") or {},
            store.get("conflicts") or [],
        )
    if any(row[0] not in contents.settings for row in contents.starts + contents.rounds):
        raise store.database.damaged("a start in it belongs to no setting")
    return contents


def copy_instances(source: Store, target: Store) -> None:
    """Those that `target` lacks, one at a time, so that memory holds one copy of one."""
    for checksum in source.checksums() - target.checksums():
        with source.database.transaction() as connection:
            query = "SELECT rowid, name FROM instances WHERE checksum = ?"
            row, name = connection.execute(query, (checksum,)).fetchone()
            with connection.blobopen("instances", "matrices", row, readonly=True) as blob:
                packed = blob.read()
        with target.database.transaction(write=True) as connection:
            insert = "INSERT INTO instances VALUES (?, ?, zeroblob(?))"
            row = connection.execute(insert, (checksum, name, len(packed))).lastrowid
            with connection.blobopen("instances", "matrices", row or 0) as blob:
                blob.write(packed)
        del packed


class Intake:
    """Takes other stores' contents into `store`. Their order changes no result."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._origins: dict[Row, str] = {}
        self.repeats = 0  # starts that ran twice, and that the clock made differ

    def take(self, other: Contents) -> None:
        store = self._store
        with store.database.transaction(write=True) as connection:
            known = store.get("discarded") or {}
            if new := {key: one for key, one in other.discarded.items() if key not in known}:
                apply_records(store, new)
            old = Cutoffs({key: one for key, one in known.items() if key not in other.discarded})
            store.add_settings(other.settings)
            conflicts = [one for one in other.conflicts if not old.cover(*one[:4])]
            changes = connection.total_changes
            for unit, rows in _units(other, other.starts).items():
                starts = [StoredStart._make(row[1:]) for row in sorted(rows, key=lambda r: r[2])]
                if not any(old.cover(unit[0], s.trial, s.start, s.finished_at) for s in starts):
                    conflicts += self._take_starts(connection, other, unit, starts)
            for unit, rows in _units(other, other.rounds).items():
                if not any(old.cover(r[0], r[1], r[2], r[_ROUND_FINISHED_AT]) for r in rows):
                    _take_rounds(connection, unit, rows)
            if conflicts:
                each = [*conflicts, *(store.get("conflicts") or [])]
                store.put("conflicts", sorted({tuple(one[:3]): one for one in each}.values()))
            if connection.total_changes != changes:
                store.put("written", None)

    def _take_starts(
        self, connection: sqlite3.Connection, other: Contents, unit: Row, theirs: list[StoredStart]
    ) -> list[list[Any]]:
        where, setting = _where(unit), unit[0]
        query = f"SELECT {self._store.start_columns} FROM starts {where} ORDER BY start"
        ours = [StoredStart._make(row) for row in connection.execute(query, unit)]
        conflicts = []
        if ours and ours != theirs and not any(row.error for row in ours + theirs):
            differing = [two for two in zip(ours, theirs, strict=False) if differ(*two)]
            names = self._origins.get(unit, str(self._store.folder)), other.name
            for two in differing:
                if _is_counted(other.settings[setting], two):
                    conflicts.append(_conflict((setting, two[0].trial, two[0].start), two, names))
                else:
                    self.repeats += 1
        if not ours or precedence(theirs) < precedence(ours):
            self._origins[unit] = other.name
            connection.execute(f"DELETE FROM starts {where}", unit)
            insert = f"INSERT INTO starts VALUES (?{', ?' * len(StoredStart._fields)})"
            connection.executemany(insert, [(setting, *row) for row in theirs])
            if not any(row.error for row in theirs):
                connection.execute(f"DELETE FROM rounds {where}", unit)
        return conflicts


def _units(other: Contents, rows: Iterable[Row]) -> dict[Row, list[Row]]:
    """The starts of a racing or island trial depend on each other, so they come from one store."""
    units = defaultdict(list)
    for row in rows:
        alone = other.settings[row[0]]["strategy"] == "independent"
        units[row[: 3 if alone else 2]].append(row)
    return units


def _take_rounds(connection: sqlite3.Connection, unit: Row, rows: list[Row]) -> None:
    """Those of the store that has come furthest, unless the starts are done."""
    where = _where(unit)
    if connection.execute(f"SELECT 1 FROM starts {where} AND error IS NULL", unit).fetchall():
        return
    for rounds in {row[3] for row in rows}:
        theirs, own = [row for row in rows if row[3] == rounds], f"rounds {where} AND rounds = ?"
        (ours,) = connection.execute(f"SELECT count(*) FROM {own}", (*unit, rounds)).fetchone()
        if len(theirs) > ours:
            connection.execute(f"DELETE FROM {own}", (*unit, rounds))
            insert = f"INSERT INTO rounds VALUES ({', '.join('?' * len(rows[0]))})"
            connection.executemany(insert, theirs)


def _where(unit: Row) -> str:
    return "WHERE setting = ? AND trial = ?" + (" AND start = ?" if unit[2:] else "")


def precedence(rows: list[StoredStart]) -> tuple[bool, float, list[int]]:
    """Least for the version of some starts that counts: a result before a failure, and of two
    results the earlier. Keeping the better would flatter whatever ran twice.
    """
    failed, last = any(row.error for row in rows), max(row.finished_at for row in rows)
    return failed, -last if failed else last, [row.iterations or 0 for row in rows]


def differ(one: StoredStart, other: StoredStart) -> bool:
    fields = "cost", "iterations", "permutation"
    return any(getattr(one, field) != getattr(other, field) for field in fields)


def _is_counted(description: dict[str, Any], two: tuple[StoredStart, StoredStart]) -> bool:
    """Whether the clock stopped neither, so that both should have taken the same path."""
    budget = description["budget"]
    return budget["seconds"] is None or (
        description["strategy"] == "independent"
        and all(row.iterations == budget["iterations"] for row in two)
    )


def _conflict(place: Place, two: tuple[StoredStart, ...], names: tuple[str, str]) -> list[Any]:
    """As meta `conflicts` has it: the place, when the first ended, and the two results in words."""
    told = (
        f"cost {row.cost} after {row.iterations:,} iterations in {name}"
        for row, name in zip(two, names, strict=True)
    )
    return [*place, min(row.finished_at for row in two), " and ".join(told)]
