"""The paper's rules, behind the interface that all rule sets have."""

from hybrid_relief.problem.instance import Instance, Road, VehicleType
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.common.rule_set import Wording
from hybrid_relief.rules.common.verdict import Verdict
from hybrid_relief.rules.paper.checker import PaperReplay
from hybrid_relief.rules.paper.handling import with_less_handling
from hybrid_relief.rules.paper.returns import ways_home


class PaperRules:
    """One convoy on each road direction, no handling time, and an implied way home. See `RuleSet`."""

    shuttling = False
    wording = Wording(
        rules="R1 to R9",
        time="until the last convoy arrives",
        cost="of vehicles, driving and the way home",
        finish="The last convoy arrives",
        assumptions=(
            "Each road takes one convoy in each direction, at the speed of its slowest vehicle.",
            "Loading and rest take no time. The way home counts in cost alone.",
        ),
    )

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return PaperReplay(instance, plan).verdict()

    def handling_minutes(self, kind: VehicleType, amount: float) -> float:
        return 0.0

    def implied_ways_home(self, instance: Instance, plan: Plan) -> dict[str, list[Road]]:
        return ways_home(instance, plan)

    def with_less_handling(self, instance: Instance, plan: Plan) -> Plan:
        return with_less_handling(instance, plan)
