"""The priority criterion, which is linear in the deliveries."""

from hybrid_relief.mip.builder import Expression, ModelBuilder, total


def priority(f: ModelBuilder) -> Expression:
    """The unmet share of each node's demand, weighted by the node's priority."""
    level, share = f.network.priority.tolist(), f.network.share_per_kit.tolist()
    return total(level[node] * (1 - share[node] * delivered) for node, delivered in f.delivered.items())
