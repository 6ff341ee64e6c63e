"""Priority and reliability, the two criteria that are linear in the flow of aid alone."""

from hybrid_relief.paper.models.base.formulation import Formulation, total
from hybrid_relief.paper.models.base.indexing import Expression


def priority(f: Formulation) -> Expression:
    """The unmet share of each node's demand, weighted by the node's priority."""
    level, share = f.network.priority.tolist(), f.network.share_per_kit.tolist()
    return total(level[node] * (1 - share[node] * delivered) for node, delivered in f.delivered.items())


def reliability(f: Formulation) -> Expression:
    """Each arc's load times the probability that its road is unavailable."""
    loss = (f.network.kit * f.network.loss).tolist()
    return total(loss[arc] * kits for arc, kits in f.kits.items())
