"""From a layout to a solution in its owner's terms, with the cost recomputed from the model."""

from dataclasses import replace

from qap_heuristics.instance import Cost
from qap_heuristics.pipeline.model import Layout, Model
from qap_heuristics.pipeline.names import Assignment
from qap_heuristics.solution import Solution, with_bound


def restore(model: Model, layout: Layout, found: Solution | None = None) -> Solution:
    """`found` is the search's record of a layout as good. Its costs may lack a constant."""
    breakdown, sign = model.breakdown(layout), model.sign
    value = sum(breakdown.values())
    cost = sign * value + 0
    searched = found or Solution(layout, cost)

    def shifted(figure: Cost) -> Cost:
        return cost + (figure - searched.cost)

    bound = None if searched.lower_bound is None else shifted(searched.lower_bound)
    bounded = with_bound(Solution(layout, cost), cost if searched.proven_optimal else bound)
    limit = None if bounded.lower_bound is None else sign * bounded.lower_bound + 0
    permutation = searched.permutation
    if (
        len(permutation) != max(model.shape)
        or not found
        or (model.layout(permutation) != layout).any()
    ):
        permutation = model.permutation(layout)
    return replace(
        searched,
        permutation=permutation,
        cost=value,
        trace=tuple(
            point._replace(cost=sign * shifted(point.cost) + 0) for point in searched.trace
        ),
        proven_optimal=bounded.proven_optimal,
        lower_bound=value if model.maximize else limit,
        upper_bound=limit if model.maximize else value,
        assignment=_by_name(model, layout),
        locations=layout,
        breakdown=breakdown,
        notes=model.notes + searched.notes,
    )


def _by_name(model: Model, layout: Layout) -> Assignment | None:
    names, places = model.facilities, model.locations
    if names.labels is None and places.labels is None:
        return None
    pairs = enumerate(layout.tolist())
    return Assignment({names[i]: places[at] if at >= 0 else None for i, at in pairs})
