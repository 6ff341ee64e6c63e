"""The field rules, behind the interface that all rule sets have."""

from hybrid_relief.problem.instance import Instance, Road, VehicleType
from hybrid_relief.problem.plan import Plan
from hybrid_relief.rules.common.rule_set import Wording
from hybrid_relief.rules.common.verdict import Verdict
from hybrid_relief.rules.field.checker import FieldReplay
from hybrid_relief.rules.field.stops import handling_minutes


class FieldRules:
    """Roads may be driven many times, handling takes time, and the way home is planned. See `RuleSet`."""

    shuttling = True
    wording = Wording(
        rules="the field rules",
        time="until the last unloading ends",
        cost="of vehicles and driving, with the way home",
        finish="The last unloading ends",
        assumptions=(
            "Any number of vehicles can be loaded or unloaded at one place at once, and at any hour.",
            "Refuelling, breakdowns and the drivers' rest within a day take no time.",
        ),
    )

    def check(self, instance: Instance, plan: Plan) -> Verdict:
        return FieldReplay(instance, plan).verdict()

    def handling_minutes(self, kind: VehicleType, amount: float) -> float:
        return handling_minutes(kind, amount)

    def implied_ways_home(self, instance: Instance, plan: Plan) -> dict[str, list[Road]]:
        return {}

    def with_less_handling(self, instance: Instance, plan: Plan) -> Plan:
        # Handling takes time here, so moving a load to another vehicle would change the timetable.
        return plan
