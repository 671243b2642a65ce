"""What goes into the store's tables, and what comes out."""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from qap_heuristics.instance import Cost, Instance
from qap_runner.experiment import Cell
from qap_runner.store import encoding
from qap_runner.store.database import PATIENCE_SECONDS, Database
from qap_runner.store.outcomes import measure_columns, result_columns, round_outcome
from qap_runner.tasks import Outcome, Rounds

Row = tuple[Any, ...]
Place = tuple[int, int, int]  # setting, trial, start

RESULT = "cost, iterations, cpu_seconds, permutation, trace, host, processor, finished_at"
MEASURES = ("evaluations", "trace_evaluations", "peak_memory", "metrics", "doubts")
ROUND_FIELDS = (
    *f"setting, trial, start, rounds, round, {RESULT}, elite, checkpoint".split(", "),
    *MEASURES,
)
_SINCE_FORMAT = {"proven": 2} | dict.fromkeys(MEASURES, 3)
_SAME_START = "setting = ? AND trial = ? AND start = ?"


class StoredStart(NamedTuple):
    """A row of `starts`. A failed start has an error and no result.

    round_iterations: for a start that ran in rounds, a JSON list of the count after each round,
        with null for a round that it sat out.
    proven: 1 if a built-in search proved the cost optimal.
    trace_evaluations: the evaluations at each point of the trace, as 64-bit integers.
    peak_memory, metrics, doubts: as in an Outcome, the last two as JSON.
    """

    trial: int
    start: int
    seed: int
    cost: Cost
    iterations: int
    cpu_seconds: float
    permutation: bytes
    trace: bytes
    host: str
    processor: str
    finished_at: float
    error: str | None
    round_iterations: str | None
    proven: int | None = None
    evaluations: int | None = None
    trace_evaluations: bytes | None = None
    peak_memory: int | None = None
    metrics: str | None = None
    doubts: str | None = None


_ERROR = 1 + StoredStart._fields.index("error")  # in a row that begins with the setting


class Store:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._starts: list[Row] = []
        self._rounds: list[Row] = []

    @property
    def folder(self) -> Path | None:
        return self.database.path and self.database.path.parent

    @property
    def start_columns(self) -> str:
        """Those of a StoredStart, in any format."""
        return self._columns(StoredStart._fields)

    @property
    def round_columns(self) -> str:
        """Those of ROUND_FIELDS, in any format."""
        return self._columns(ROUND_FIELDS)

    def _columns(self, names: Sequence[str]) -> str:
        known = self.database.format
        return ", ".join(name if _SINCE_FORMAT.get(name, 1) <= known else "NULL" for name in names)

    def get(self, name: str) -> Any:
        """A value of the table `meta`, or None."""
        found = self._select("SELECT value FROM meta WHERE name = ?", name)
        return self._parse(found[0][0]) if found else None

    def put(self, name: str, value: Any, patience: float = PATIENCE_SECONDS) -> None:
        with self.database.transaction(True, patience) as connection:
            connection.execute("REPLACE INTO meta VALUES (?, ?)", (name, json.dumps(value)))

    def update(self, name: str, value: Any) -> None:
        """`put`, unless the value is there already."""
        if json.dumps(value) != json.dumps(self.get(name)):
            self.put(name, value)

    def begin(self, manifest: dict[str, Any], cells: Sequence[Cell]) -> bool:
        """Keep the settings and instances that are new, and `show` the experiment."""
        checksums = self.checksums()
        problems = {cell.problem.instance.checksum: cell.problem for cell in cells}
        instances = [
            (checksum, problem.name, encoding.pack_instance(problem.instance))
            for checksum, problem in problems.items()
            if checksum not in checksums
        ]
        if instances:
            with self.database.transaction(write=True) as connection:
                for checksum, name, packed in instances:
                    # As a parameter, a blob of hundreds of megabytes would be copied twice more.
                    insert = "INSERT INTO instances VALUES (?, ?, zeroblob(?))"
                    row = connection.execute(insert, (checksum, name, len(packed))).lastrowid
                    with connection.blobopen("instances", "matrices", row or 0) as blob:
                        blob.write(packed)
        self.add_settings({cell.setting: cell.description for cell in cells})
        return self.show(manifest, [cell.setting for cell in cells])

    def add_settings(self, descriptions: dict[int, dict[str, Any]]) -> None:
        known = {setting for (setting,) in self._select("SELECT setting FROM settings")}
        if new := [(key, json.dumps(one)) for key, one in descriptions.items() if key not in known]:
            with self.database.transaction(write=True) as connection:
                connection.executemany("INSERT INTO settings VALUES (?, ?)", new)

    def show(self, manifest: dict[str, Any], settings: list[int]) -> bool:
        """Make this the experiment that the folder's tables show. False if it was already."""
        current = {"manifest": manifest, "settings": settings}
        if json.dumps(current) == json.dumps(self.get("experiment")):
            return False
        with self.database.transaction(write=True):
            self.put("experiment", current)
            self.put("written", None)
        return True

    def add_starts(
        self, starts: Iterable[tuple[Place, int, Outcome, Sequence[int | None]]]
    ) -> None:
        """Each with its seed and its iterations after each round. The next `commit` stores them.

        They are added in one step, so that Ctrl-C cannot come between the starts of a trial.
        """
        self._starts += [
            (
                *place,
                seed,
                *result_columns(outcome),
                outcome.error,
                json.dumps(counts) if counts else None,
                1 if outcome.solution and outcome.solution.proven_optimal else None,
                *measure_columns(outcome),
            )
            for place, seed, outcome, counts in starts
        ]

    def add_round(self, place: Place, rounds: int, number: int, outcome: Outcome) -> None:
        elite = b"".join(map(encoding.pack_permutation, outcome.elite))
        state = elite, outcome.checkpoint
        self._rounds.append(
            (*place, rounds, number, *result_columns(outcome), *state, *measure_columns(outcome))
        )

    def commit(self, patience: float = PATIENCE_SECONDS) -> None:
        """Store what was added. If that fails, it is kept for the next try."""
        if not self._starts and not self._rounds:
            return
        with self.database.transaction(True, patience) as connection:
            for row in self._rounds:
                connection.execute(
                    "UPDATE rounds SET checkpoint = NULL "
                    f"WHERE {_SAME_START} AND rounds = ? AND checkpoint IS NOT NULL",
                    row[:4],
                )
                connection.execute(f"REPLACE INTO rounds VALUES ({', '.join('?' * len(row))})", row)
            connection.executemany(
                f"REPLACE INTO starts VALUES (?{', ?' * len(StoredStart._fields)})", self._starts
            )
            if connection.execute("SELECT 1 FROM rounds LIMIT 1").fetchall():
                done = [row[:3] for row in self._starts if row[_ERROR] is None]
                connection.executemany(f"DELETE FROM rounds WHERE {_SAME_START}", done)
            connection.execute("DELETE FROM meta WHERE name = 'written'")
        self._starts, self._rounds = [], []

    def done(self, settings: Iterable[int]) -> dict[int, set[tuple[int, int]]]:
        """The trial and start of each setting's starts that need not run again."""
        query = "SELECT trial, start FROM starts WHERE setting = ? AND error IS NULL"
        with self.database.transaction():
            return {setting: set(self._select(query, setting)) for setting in settings}

    def count_done(self) -> int:
        return int(self._select("SELECT count(*) FROM starts WHERE error IS NULL")[0][0])

    def starts(self, setting: int, trials: int = 2**62, starts: int = 2**62) -> list[StoredStart]:
        """In order, up to these numbers of trials and of starts."""
        rows = self._select(
            f"SELECT {self.start_columns} FROM starts "
            "WHERE setting = ? AND trial < ? AND start < ? ORDER BY trial, start",
            setting,
            trials,
            starts,
        )
        return list(map(StoredStart._make, rows))

    def rounds(self, setting: int, rounds: int) -> dict[int, Rounds]:
        """By trial. Only the last round of a start has its checkpoint."""
        found: dict[int, Rounds] = defaultdict(dict)
        query = f"SELECT {self.round_columns} FROM rounds WHERE setting = ? AND rounds = ?"
        for _, trial, start, _, number, *row in self._select(query, setting, rounds):
            doubts = row[-1] and self._parse(row[-1])
            found[trial][start, number] = round_outcome(row[:-1], doubts)
        return found

    def begun(self) -> list[Row]:
        """The starts that have rounds stored: setting, trial, start, rounds, CPU seconds so far."""
        place = "setting, trial, start, rounds"
        return self._select(f"SELECT {place}, max(cpu_seconds) FROM rounds GROUP BY {place}")

    def settings(self) -> dict[int, dict[str, Any]]:
        """The description of every setting, of earlier experiments too."""
        rows = self._select("SELECT setting, description FROM settings")
        return {setting: self._parse(description) for setting, description in rows}

    def checksums(self) -> set[str]:
        return {checksum for (checksum,) in self._select("SELECT checksum FROM instances")}

    def instance(self, checksum: str) -> tuple[str, Instance]:
        """The name that it first had here, and its matrices."""
        rows = self._select("SELECT name, matrices FROM instances WHERE checksum = ?", checksum)
        try:
            instance = encoding.unpack_instance(rows[0][1])
        except Exception:  # NumPy, zipfile and zlib each have errors of their own
            instance = None
        if instance is None or instance.checksum != checksum:
            raise self.database.damaged(f"the instance {checksum:.12} is missing or changed")
        return rows[0][0], instance

    def _select(self, query: str, *values: object) -> list[Row]:
        with self.database.transaction() as connection:
            return connection.execute(query, values).fetchall()

    def _parse(self, text: str) -> Any:
        try:
            return json.loads(text)
        except (TypeError, ValueError):
            raise self.database.damaged("a description in it is not JSON") from None
