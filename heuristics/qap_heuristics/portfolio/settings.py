"""The memetic search's parameters for each kind of instance."""

from qap_heuristics.kernels.epochs import planned_work
from qap_heuristics.kernels.layout import layout_of
from qap_heuristics.matrices.structure import Landscape, landscape_of
from qap_heuristics.memetic import Memetic
from qap_heuristics.searching.search import SearchContext

_FEWEST_RUNS = 300
_ENDLESS = 2**40

# No run of swaps moves a cluster, so breeding does the work.
FOR_CLUSTERS = Memetic(
    population_factor=0.7, patience=2, diversity=0.35, exchange_rate=0.4, embedding_share=0
)


def memetic_for(context: SearchContext) -> Memetic:
    match landscape_of(context.instance, context.groups):
        case Landscape.FEW_KINDS:
            return Memetic(
                patience=10, diversity=0.6, exchange_rate=0, cohesive_rate=0.7, embedding_share=0
            )
        case Landscape.CLUSTERED:
            return FOR_CLUSTERS
        case Landscape.STRUCTURED:
            return Memetic()
        case Landscape.SPARSE:
            # Most swaps change little: long tenures cross the plateaus.
            patience = 3 * context.instance.n
            return Memetic(patience=patience, tenure_factor=6, diversity=0.7, exchange_rate=0)
        case Landscape.UNIFORM:
            return _for_uniform(context)


def _for_uniform(context: SearchContext) -> Memetic:
    """Good solutions share little, so long runs with short tenures do the work.

    One unbroken run is best until the budget affords a few hundred.
    """
    n, move_work = context.instance.n, layout_of(context.instance, context.groups).move_work
    patience, longest_tenure = max(n**4 // 6000, 4 * n), 45
    if planned_work(context.budget, move_work) < _FEWEST_RUNS * 2 * patience * move_work:
        patience, longest_tenure = _ENDLESS, 70
    return Memetic(
        population_factor=0.25,
        patience=patience,
        tenure_factor=min(longest_tenure / n, 3),
        exchange_rate=0,
        cohesive_rate=0,
        embedding_share=0,
    )
