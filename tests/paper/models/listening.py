"""Runs a job and keeps what it reports; builds the little instances that the tests share."""

import math

from hybrid_relief.engine.solution import Bound, Candidate, Solution
from hybrid_relief.paper.decoding import decode
from hybrid_relief.paper.network import build_network
from hybrid_relief.problem.criteria import CRITERIA
from hybrid_relief.problem.instance import Instance
from hybrid_relief.problem.objective import make_objective

_IDEAL = dict(zip(CRITERIA, (2, 5, 0.05, 0, 0.1, 0), strict=True))
_ANTI_IDEAL = dict(zip(CRITERIA, (60, 200, 1, 1, 8, 8), strict=True))
OBJECTIVES = [
    *(make_objective(name) for name in CRITERIA),
    make_objective("weighted", dict(zip(CRITERIA, (1, 0.5, 30, 10, 20, 5), strict=True))),
    *(make_objective("compromise", p=p).scaled(_IDEAL, _ANTI_IDEAL) for p in (1, 2, math.inf)),
]


class Heard:
    def __init__(self, job, network, objective, *arguments):
        findings = []
        job(network, objective, *arguments, findings.append)
        self.findings, self.objective = findings, objective
        self.bounds = [finding.value for finding in findings if isinstance(finding, Bound)]
        self.flows = [finding.encoding for finding in findings if isinstance(finding, Candidate)]
        self.plans = [decode(network, flows) for flows in self.flows]

    @property
    def bound(self):
        return max(self.bounds, default=0.0)

    @property
    def incumbents(self):
        """The best first."""
        judged = [Solution(f, plan.criteria) for f, plan in zip(self.flows, self.plans, strict=True) if plan]
        return sorted(judged, key=lambda incumbent: self.objective.value(incumbent.criteria))

    @property
    def value(self):
        return self.objective.value(self.incumbents[0].criteria) if self.incumbents else math.inf


def little(nodes, roads, fleet, deliver, types=None, **top):
    """Nodes as {id: fields}, roads as (from, to, fields), the fleet as (type, depot, count)."""
    types = types or {"truck": {}}
    truck = {"capacity": 2, "speed": 60, "cost_per_km": 1}
    return build_network(
        Instance.from_dict(
            {
                "format": 1,
                "name": "little",
                "deliver": deliver,
                "nodes": [{"id": name, **fields} for name, fields in nodes.items()],
                "roads": [
                    {"id": f"r{index}", "from": tail, "to": head, "length": 10, "speed": 60, **fields}
                    for index, (tail, head, fields) in enumerate(roads)
                ],
                "vehicle_types": [{"id": name, **truck, **fields} for name, fields in types.items()],
                "fleet": [{"type": kind, "depot": depot, "count": count} for kind, depot, count in fleet],
                **top,
            }
        )
    )
