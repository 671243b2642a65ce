"""Check a store: every cost against its permutation, and some starts by running them again."""

import json
import random
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

from qap_heuristics.heuristic import abilities_of
from qap_heuristics.instance import Instance
from qap_heuristics.registry import NAMES, heuristic_class
from qap_runner.backends.worker import Worker
from qap_runner.commands.verify.proofs import recheck, stored_proofs
from qap_runner.commands.verify.replay import Replay, choose, differences, groups_of, place_of
from qap_runner.commands.verify.stored_code import StoredCode
from qap_runner.formats.numbers import same_cost
from qap_runner.planning.strategies import VERSION
from qap_runner.results.pairs import renumbered
from qap_runner.results.summary import read_results
from qap_runner.store import Store, read_store
from qap_runner.store.current import stored_cells
from qap_runner.store.encoding import unpack_permutation
from qap_runner.store.queries import StoredStart
from qap_runner.text.plain_text import counted, duration, first_line


@dataclass
class VerificationReport:
    """`skipped` has the heuristics that cannot be replayed, each with the reason."""

    recomputed: int = 0
    replayed: int = 0
    replayed_timed: int = 0
    replayed_own: int = 0
    proofs: int = 0
    proofs_confirmed: int = 0
    faults: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: dict[tuple[str, str], None] = field(default_factory=dict)


def verify(
    folder: Path,
    sample: int,
    seconds: float,
    seed: int | None,
    say: Callable[[str], None],
    run_code: bool = False,
    prove: float | None = None,
) -> VerificationReport:
    """Replay up to `sample` starts that took `seconds` in all, and at least one if any may be.

    Only with `run_code` are users' classes replayed, from the code in the store. With `prove`,
    each stored optimum and lower bound gets that many seconds to be proved again.
    """
    report, rng = VerificationReport(), random.Random(seed)
    candidates: dict[str, list[Replay]] = defaultdict(list)
    with read_store(folder) as store:
        store.database.check()
        instance_of, code = lru_cache(8)(store.instance), StoredCode(store)
        titles = _current_titles(store, report)
        settings = sorted(store.settings().items(), key=lambda item: item[1]["instance"])
        for number, setting in settings:
            name, instance = instance_of(setting["instance"])
            heuristic = setting["heuristic"]
            earlier = f"{heuristic['name']} (an earlier setting) on {name}"
            title, first = titles.get(number, (earlier, 0))
            rows = renumbered([row for row in store.starts(number) if row.error is None], first)
            report.recomputed += len(rows)
            wrong = [(row, fault) for row in rows if (fault := _wrong_cost(row, instance))]
            report.faults += [f"{place_of(title, row)}: {fault}" for row, fault in wrong]
            if fault := code.mismatch(heuristic):
                report.faults += [] if fault in report.faults else [fault]
            elif rows and (reason := _obstacle(setting, code, run_code)):
                report.skipped[heuristic["name"], reason] = None
            elif not wrong:
                groups = groups_of(setting, rows)
                kind = json.dumps([heuristic, setting["strategy"], setting["budget"]["seconds"]])
                picked = rng.sample(groups, min(sample, len(groups)))
                candidates[kind] += [Replay(title, setting, group) for group in picked]
        chosen = choose(list(candidates.values()), sample, seconds, rng)
        if chosen:
            count, time = sum(len(one.rows) for one in chosen), sum(one.seconds for one in chosen)
            say(f"Replaying {counted(count, 'start')} that took {duration(time)} ...")
        worker = Worker()
        with code:
            for replay in chosen:
                instance = instance_of(replay.setting["instance"])[1]
                with code.unpacked(replay.setting["heuristic"]) as spec:
                    report.faults += differences(replay, spec, instance, worker)
                report.replayed += len(replay.rows)
                report.replayed_own += len(replay.rows) * (":" in spec.name)
                report.replayed_timed += len(replay.rows) * bool(
                    replay.setting["budget"]["seconds"]
                )
        report.proofs = len(proofs := stored_proofs(store))
        for is_confirmed, is_false, text in (
            recheck(proofs, instance_of, prove, say) if prove else ()
        ):
            report.proofs_confirmed += is_confirmed
            if not is_confirmed:
                (report.faults if is_false else report.notes).append(text)
    return report


def _current_titles(store: Store, report: VerificationReport) -> dict[int, tuple[str, int]]:
    """For the current experiment's settings, a name and the number of the first trial.

    The experiment's faults and doubts go into `report`.
    """
    with store.database.transaction():
        if (current := store.get("experiment")) is None:
            return {}
        results = read_results(store)
    with suppress(TypeError):  # a cost that is no number, which recomputing reports
        report.faults += results.faults
        report.notes += [note for note in results.notes if note not in results.faults]
    return {
        cell.setting: (f"{cell.entry['label']} on {cell.instance['name']}", cell.first)
        for cell in stored_cells(current)
    }


def _wrong_cost(row: StoredStart, instance: Instance) -> str | None:
    try:
        cost = instance.cost(unpack_permutation(row.permutation))
    except (TypeError, ValueError) as error:
        return f"the stored permutation is damaged ({first_line(str(error))})"
    if type(row.cost) is not type(cost) or not same_cost(row.cost, cost):
        return f"the stored cost is {row.cost}, but the permutation costs {cost}"
    return None


def _obstacle(setting: dict[str, Any], code: StoredCode, run_code: bool) -> str | None:
    """Why these starts are not replayed. A stranger's folder must not run anything unasked."""
    heuristic = setting["heuristic"]
    if ":" in (name := heuristic["name"]):
        if setting["budget"]["seconds"] is not None:
            return "under a time limit, only the built-in searches take the same path again"
        unasked = "--run-code replays it, which runs the code that is in the store"
        return code.lack(heuristic) or (None if run_code else unasked)
    if name not in NAMES or not abilities_of(kind := heuristic_class(name)).replayable:
        return "it does not promise to take the same path again"
    if str(kind.version) != heuristic["version"]:
        return f"stored by version {heuristic['version']}, and this is version {kind.version}"
    if setting["strategy"] == "islands" and setting["rules"] != VERSION:
        return "its islands followed the rules of another version"
    return None
