"""Good layouts that really differ: not by a mirror image, nor by an exchange of equals."""

import math
from dataclasses import replace

import numpy as np

from qap_heuristics.constrained.problem import ConstrainedProblem, Count
from qap_heuristics.instance import Matrix, Permutation
from qap_heuristics.matrices.relabelling import twin_leaders
from qap_heuristics.pipeline import general
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.prove_or_search import SolveOptions
from qap_heuristics.pipeline.symmetry import Symmetries, kinds

_DRAWS, _FEW_SYMMETRIES = 40, 16
_MOST_PROOFS, _MOST_SEARCHES = 12, 4


def alternatives_to(model: Model, best: Layout, options: SolveOptions) -> list[Layout]:
    """Up to `options.alternatives - 1` more, each unlike `best` and all those before it."""
    problem = general.constrained_problem(model)
    likeness = Likeness(model, options)
    chosen, cuts = [general.locations_of(model, best)], list[Count]()
    initial = chosen[0] if model.max_moves is None else likeness.start
    each = options.share(1 / (options.alternatives - 1), of_iterations=True)
    while len(chosen) < options.alternatives:
        cuts += [likeness.cut(image[chosen[-1]]) for image in likeness.images]
        found = _unlike(problem, likeness, chosen, cuts, each, initial)
        if found is None:
            break
        chosen.append(found)
    return [general.layout_of(model, locations) for locations in chosen[1:]]


def must_differ(model: Model, options: SolveOptions) -> int:
    return max(math.ceil(options.differ * model.shape[0] - 1e-9), 1)


class Likeness:
    """How many facilities two layouts place alike, once mirrored and with equals exchanged."""

    def __init__(self, model: Model, options: SolveOptions) -> None:
        problem = general.constrained_problem(replace(model, move_cost=None))
        (m, k), own, (flows, distances) = problem.shape, problem.own_costs, problem.pair_terms
        self.start = None if model.start is None else general.locations_of(model, model.start)
        self.most, self.symmetries = m - must_differ(model, options), Symmetries(problem)
        self._kind = _twins(flows, np.column_stack([own, problem.sizes]))
        self._place = np.arange(k)
        if model.capacities is None:
            self._place = _twins(distances, np.column_stack([own.T, problem.capacities]))
        # Random weights lead to random symmetries, and so to all of them where they are few.
        images, rng = {tuple(range(k))}, np.random.default_rng(0)
        for _ in range(_DRAWS):
            if len(images) <= _FEW_SYMMETRIES:
                images.add(tuple(self.symmetries.best(rng.random((k, k))).tolist()))
        self.has_many = len(images) > _FEW_SYMMETRIES
        self.images = np.array(sorted(images)[: 1 if self.has_many else None])

    def nearest(self, earlier: Layout, found: Layout) -> tuple[int, Layout]:
        """The likeness, and the image of `earlier` that has it."""
        was, now = self._counts(earlier), self._counts(found)
        shared = np.zeros((was.shape[1],) * 2)
        for count in range(was.max()):
            shared += (was > count).T.astype(float) @ (now > count)
        image = self.symmetries.best(shared)
        return int(shared[np.arange(len(image)), image].sum()), image[earlier]

    def cut(self, locations: Layout) -> Count:
        """Limits the facilities that stand where they or their equals do in `locations`."""
        marks = np.zeros((len(self._kind), len(self._place)), bool)
        marks[self._kind, self._place[locations]] = True
        return Count(marks[self._kind][:, self._place], 0, self.most)

    def _counts(self, locations: Layout) -> Matrix:
        counts = np.zeros((len(self._kind), len(self._place)), np.int64)
        np.add.at(counts, (self._kind, locations), 1)
        return counts


def _unlike(
    problem: ConstrainedProblem,
    likeness: Likeness,
    chosen: list[Layout],
    cuts: list[Count],
    options: SolveOptions,
    initial: Layout | None,
) -> Layout | None:
    """A result that is too like an image of an earlier layout adds a cut against that image."""
    (m, k), proofs, searches = problem.shape, 0, 0
    while searches < _MOST_SEARCHES:
        limited = replace(problem, counts=(*problem.counts, *cuts))
        found = general.proven(limited, 0.0, None) if proofs < _MOST_PROOFS else None
        proofs = proofs + 1 if found else _MOST_PROOFS
        if found is None:
            searches += 1
            if likeness.has_many:
                # Cuts would never end, so some facilities stay, to hold the locations in place.
                held = options.rng.permutation(m)[
                    : likeness.most * searches // (_MOST_SEARCHES + 1)
                ]
                allowed = problem.allowed.copy()
                allowed[held] = chosen[0][held, None] == np.arange(k)
                limited = replace(limited, allowed=allowed)
            part = (0.3 if likeness.has_many else 0.7) if searches == 1 else 0.2
            found = general.searched(limited, options.share(part, of_iterations=True), initial)
        if found.cost == math.inf:
            if found.proven_optimal:
                return None
            continue
        nearest = [likeness.nearest(earlier, found.permutation) for earlier in chosen]
        if not (alike := [image for count, image in nearest if count > likeness.most]):
            return found.permutation
        cuts += map(likeness.cut, alike)
    return None


def _twins(matrices: Matrix, own: Matrix) -> Permutation:
    """A number for each row, which those share that can be exchanged in every matrix."""
    return kinds(np.column_stack([twin_leaders(matrix, own) for matrix in matrices]))
