"""Every kind of problem in every way of writing it, through `solve`, and the worst of them.

    python benchmarks/robustness.py [--kinds mesh,tour] [--sizes 100,1000] [--seconds 1]
                                    [--writings TEXT] [--seed 0]
    python benchmarks/robustness.py --random 2000 [--largest 70000]

A loss is how much worse a writing's assignment is than the plain form's in the same time, in the
plain form's cost. Pins and forbidden pairs agree with the planted assignment, or with the plain
form's if that is better. The exit status is 1 if a loss passes 5%, a budget is overrun by more
than 10% and 1 s, or a call fails. With `--random` it solves random sparse problems instead.
"""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from planted import KINDS, Planted, random_problem
from qap_heuristics import Solution, forms, solve
from qap_heuristics.kernels.compilation import announce
from writings import WRITINGS

MOST_LOSS = 5.0
SIZES = "100,1000,4800,5200,20000"
# Past these, a ranking has no form and a table of it would not fit.
_LARGEST = {"ranking": forms.MAX_SIZE}


class Row(NamedTuple):
    """`loss` is in percent: for the plain form, against the planted assignment."""

    kind: str
    n: int
    writing: str
    loss: float
    seconds: float
    error: str = ""

    def __str__(self) -> str:
        loss = self.error or f"{self.loss:.1f}"
        return f"| {self.kind} | {self.n:,} | {self.writing} | {loss} | {self.seconds:.2f} |"


def cost(flow: Any, distance: Any, p: np.ndarray) -> float:
    """Worked out here, from the entries of whichever matrix is sparse."""
    if hasattr(distance, "sparse"):
        flow, distance, p = distance.sparse(), flow, np.argsort(p)
    listed = sparse.coo_array(flow)
    return float(listed.data @ forms.entries(distance, p[listed.row], p[listed.col]))


def timed(arguments: dict[str, Any], **budget: Any) -> tuple[Solution, float]:
    """With the CPU seconds of the whole call. One that had to compile is made again."""
    compiled: list[bool] = []
    with announce(lambda: compiled.append(True)):
        began = time.process_time()
        result = solve(**arguments, **budget), time.process_time() - began
    return timed(arguments, **budget) if compiled else result


def compared(kind: str, n: int, names: Iterable[str], seed: int, **budget: Any) -> Iterator[Row]:
    """The plain form, and then each of these writings that applies."""
    problem: Planted = KINDS[kind](n, np.random.default_rng(seed))
    plain = {"flow": problem.flow, "distance": problem.distance, "maximize": problem.maximize}
    sign = -100 if problem.maximize else 100
    found, seconds = timed(plain, seed=seed, **budget)
    planted, base = (
        cost(problem.flow, problem.distance, p) for p in (problem.solution, found.permutation)
    )
    yield Row(kind, problem.n, "plain", sign * (base / planted - 1) + 0, seconds)
    if sign * base < sign * planted:
        problem = replace(problem, solution=found.permutation)
    for name in names:
        if (written := WRITINGS[name](problem, np.random.default_rng(seed))) is None:
            continue
        locations, exchanged = written.pop("locations", None), written.pop("exchanged", False)
        judged = written.pop("judged", problem.distance)
        try:
            found, seconds = timed(plain | written, seed=seed, **budget)
        except Exception as error:
            yield Row(kind, problem.n, name, np.inf, 0.0, f"{type(error).__name__}: {error}"[:90])
            continue
        p = np.argsort(found.permutation) if exchanged else found.permutation[: problem.n]
        value = cost(problem.flow, judged, p if locations is None else locations[p])
        yield Row(kind, problem.n, name, sign * (value / base - 1) + 0, seconds)


def fault_of(arguments: dict[str, Any], **options: Any) -> str | None:
    """What is wrong with the solution of a random problem, if anything."""
    found, flow = solve(**arguments, **options), arguments["flow"]
    p = found.permutation[: flow.shape[0]]
    if any(p[facility] != place for facility, place in arguments.get("pinned", {}).items()):
        return "a pin is broken"
    listed = flow.tocoo()
    terms = listed.data * forms.entries(arguments["distance"], p[listed.row], p[listed.col])
    if "linear" in arguments:
        terms = np.append(terms, arguments["linear"][np.arange(len(p)), p])
    if not abs(found.cost - terms.sum()) <= 1e-9 * np.abs(terms[np.isfinite(terms)]).sum():
        return f"the cost is {terms.sum()}, and not {found.cost}"
    return None


def random_problems(options: argparse.Namespace) -> bool:
    faults = 0
    for number in range(options.seed, options.seed + options.random):
        rng = np.random.default_rng(number)
        arguments, seconds = random_problem(rng, options.largest), 0.01 * 20 ** rng.random() ** 4
        try:
            fault = fault_of(arguments, seconds=seconds, seed=number)
        except Exception as error:
            fault = f"{type(error).__name__}: {error}"
        if fault:
            faults += 1
            print(f"Problem {number}, in {seconds:.3f} s: {fault}", flush=True)
        if (done := number + 1 - options.seed) % 250 == 0 or done == options.random:
            print(f"{faults} faults in {done:,} random problems", flush=True)
    return not faults


def writings(options: argparse.Namespace) -> bool:
    names = [name for name in WRITINGS if any(one in name for one in options.writings.split("|"))]
    head = "| Kind | n | Written as | Loss, % | Seconds |\n" + "| --- " * 5 + "|"
    rows = []
    print(head)
    for kind in options.kinds.split(","):
        for n in map(int, options.sizes.split(",")):
            if n <= _LARGEST.get(kind, n):
                for row in compared(kind, n, names, options.seed, seconds=options.seconds):
                    print(row, flush=True)
                    rows.append(row)
    others = sorted((row for row in rows if row.writing != "plain"), key=lambda row: -row.loss)
    lost = sum(row.loss > MOST_LOSS for row in others)
    late = [row for row in rows if row.seconds > max(1.1 * options.seconds, options.seconds + 1)]
    print(f"\n{lost} of {len(others)} lose more than {MOST_LOSS:.0f}%. The worst:\n")
    print(head, *others[: max(lost, 5)], sep="\n")
    print(f"\n{len(late)} overran the budget.", *late, sep="\n")
    return not lost and not late


def main() -> int:
    parser = argparse.ArgumentParser(description="`solve` on one problem written in many ways.")
    parser.add_argument("--kinds", default=",".join(KINDS))
    parser.add_argument("--sizes", default=SIZES)
    parser.add_argument("--writings", default="", help="only those with this text; | between texts")
    parser.add_argument("--seconds", type=float, default=1.0)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--random", type=int, default=0, help="this many random problems instead")
    parser.add_argument("--largest", type=int, default=70_000, help="their most locations")
    options = parser.parse_args()
    return int(not (random_problems if options.random else writings)(options))


if __name__ == "__main__":
    sys.exit(main())
