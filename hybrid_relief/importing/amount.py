"""Makes the imported instance, and chooses its amount to deliver if the user gave none."""

from dataclasses import replace
from typing import Any

from hybrid_relief.importing.account import ImportAccount
from hybrid_relief.importing.inputs.options import ImportOptions
from hybrid_relief.problem import limits
from hybrid_relief.problem.errors import InputError
from hybrid_relief.problem.instance import Instance, delivering
from hybrid_relief.problem.kits import amount_of


def build_instance(data: dict[str, Any], options: ImportOptions, account: ImportAccount) -> Instance:
    """Return the validated instance. If `deliver` is not given, it is an upper bound on the delivery."""
    for field, remedy in (("supply", "a column supply"), ("demand", "a column demand or population")):
        if not any(node.get(field) for node in data["nodes"]):
            raise InputError(
                [f"sites: none has any {field}. Give a list with {remedy}, or name one with --column."]
            )
    instance = Instance.from_dict(data | {"deliver": options.deliver or data["kit"]}, "import")
    if not options.deliver:
        if options.rules == "field":
            kits, note = _most_under_field_rules(instance, account)
        else:
            kits, note = _most_under_paper_rules(instance)
        note += " Change it in settings."
        changes = {"deliver": amount_of(max(1, kits), instance.kit), "assumed": ("deliver",)}
        instance = instance.model_copy(update=changes | {"assumptions": (*instance.assumptions, note)})
    return instance


def _most_under_paper_rules(instance: Instance) -> tuple[int, str]:
    """Return an upper bound on the kits that can be delivered, and a sentence that explains it."""
    from hybrid_relief.paper.bounds.infeasibility import max_kits
    from hybrid_relief.paper.network import build_network

    network = build_network(instance)
    kits = max_kits(replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS)))
    return kits, "The amount to deliver is all that stock, need, roads and fleet seem to allow."


def _most_under_field_rules(instance: Instance, account: ImportAccount) -> tuple[int, str]:
    """Return an upper bound on the kits that can be delivered, and a sentence that explains it."""
    from hybrid_relief.engine.reasons import DELIVER_MAX
    from hybrid_relief.field.bounds.infeasibility import infeasibility_reason, max_kits
    from hybrid_relief.field.network import build_network

    network = build_network(instance)
    network = replace(network, deliver=min(int(network.demand.sum()), limits.MOST_KITS))
    kits = max_kits(network)
    # Where the roads hold back some of the stock that is needed, the user should know which roads.
    wanted = min(network.deliver, int(network.supply.sum()))
    if kits < wanted and (
        reason := infeasibility_reason(replace(network, deliver=wanted), delivering(instance, wanted))
    ):
        reason = reason.removesuffix(f", or {DELIVER_MAX}").rstrip(".")
        account.caution(f"Not every need can be met: {reason}.")
    if kits > (most := limits.MOST_LOADS * int(network.capacity[network.class_type].max(initial=0))):
        return most, f"The amount to deliver is cut to the limit of {limits.MOST_LOADS:,} full loads."
    return (
        kits,
        "The amount to deliver is all that stock and need allow, at the sites that vehicles can reach.",
    )
