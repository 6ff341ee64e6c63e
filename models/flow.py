"""The flow model in textbook Pyomo, to read and to change: python models/flow.py [INSTANCE] [CRITERION]

It minimises cost, priority or reliability. The numbers in the comments are those of flow.md and relaxed.md.
Each vehicle type is one group, so every node must be reachable from every other. The optimum is then that of
`hr.build_model(instance, model="relaxed", objective=criterion)`: a lower bound on the value of any plan.
"""

import math
import sys
from collections import Counter

import networkx as nx
import pyomo.environ as pyo

import hybrid_relief as hr


def flow_model(instance: hr.Instance, criterion: str = "cost") -> pyo.ConcreteModel:
    """Return the flow model of an instance. Aid counts in kits."""

    def kits_in(amount: float) -> int:
        return math.floor(amount / instance.kit + 1e-9)

    node = {node.id: node for node in instance.nodes}
    kind = {kind.id: kind for kind in instance.vehicle_types}
    road = {road.id: road for road in instance.roads if road.availability > 0}
    arcs = [(r, road[r].origin, road[r].destination) for r in road]
    arcs += [(r, j, i) for r, i, j in arcs if not road[r].oneway]
    fleet: Counter[tuple[str, str]] = Counter()
    for vehicles in instance.fleet:
        fleet[vehicles.type, vehicles.depot] += vehicles.count
    graph = nx.MultiDiGraph([(i, j, {"weight": road[r].length}) for r, i, j in arcs])
    if len(graph) < len(node) or not nx.is_strongly_connected(graph):
        raise ValueError("This model needs a network in which every node can be reached from every other.")
    km_to = {depot: nx.shortest_path_length(graph, target=depot, weight="weight") for _, depot in fleet}

    m = pyo.ConcreteModel("flow")

    # Sets
    m.NODES = pyo.Set(initialize=list(node))
    m.TYPES = pyo.Set(initialize=list(dict.fromkeys(t for t, _ in fleet)))
    m.CLASSES = pyo.Set(within=m.TYPES * m.NODES, initialize=list(fleet))  # (type, depot)
    m.ARCS = pyo.Set(dimen=3, initialize=arcs)  # (road, from, to)
    m.OUT = pyo.Set(m.NODES, dimen=3, initialize=lambda m, v: [a for a in arcs if a[1] == v])
    m.IN = pyo.Set(m.NODES, dimen=3, initialize=lambda m, v: [a for a in arcs if a[2] == v])

    # Parameters
    m.deliver = pyo.Param(initialize=kits_in(instance.deliver))
    m.supply = pyo.Param(m.NODES, initialize={v: kits_in(node[v].supply) for v in node})
    m.demand = pyo.Param(m.NODES, initialize={v: kits_in(node[v].demand) for v in node})
    m.length = pyo.Param(m.ARCS, initialize={a: road[a[0]].length for a in arcs})
    m.availability = pyo.Param(m.ARCS, initialize={a: road[a[0]].availability for a in arcs})
    m.capacity = pyo.Param(m.TYPES, initialize={t: kits_in(kind[t].capacity) for t in m.TYPES})
    m.fixed_cost = pyo.Param(m.TYPES, initialize={t: kind[t].cost_fixed for t in m.TYPES})
    m.km_cost = pyo.Param(m.TYPES, initialize={t: kind[t].cost_per_km for t in m.TYPES})
    m.kit_km_cost = pyo.Param(m.TYPES, initialize=lambda m, t: kind[t].cost_per_load_km * instance.kit)
    m.fleet = pyo.Param(m.TYPES, m.NODES, initialize=dict(fleet), default=0)
    m.km_home = pyo.Param(m.NODES, m.CLASSES, initialize=lambda m, v, t, depot: km_to[depot][v])

    # Variables. A vehicle or a kit crosses an arc once at most, which gives the upper bounds.
    whole = pyo.NonNegativeIntegers
    type_size = {t: sum(m.fleet[t, v] for v in m.NODES) for t in m.TYPES}
    m.vehicles = pyo.Var(m.ARCS, m.TYPES, domain=whole, bounds=lambda m, r, i, j, t: (0, type_size[t]))
    m.finishing = pyo.Var(m.ARCS, m.TYPES, domain=whole)
    m.starting = pyo.Var(m.TYPES, m.NODES, domain=whole, bounds=lambda m, t, v: (0, m.fleet[t, v]))
    m.kits = pyo.Var(m.ARCS, domain=whole, bounds=(0, sum(m.supply.values())))
    m.delivered = pyo.Var(m.NODES, domain=whole, bounds=lambda m, v: (0, m.demand[v]))
    m.carried = pyo.Var(m.ARCS, m.TYPES, domain=pyo.NonNegativeReals)
    m.returning = pyo.Var(m.NODES, m.CLASSES, domain=pyo.NonNegativeReals)

    # Constraints
    @m.Constraint()
    def total_delivery(m):  # (F1)
        return sum(m.delivered[v] for v in m.NODES) == m.deliver

    @m.Constraint(m.NODES)
    def aid_balance(m, v):  # (F2)
        drawn = sum(m.kits[a] for a in m.OUT[v]) - sum(m.kits[a] for a in m.IN[v]) + m.delivered[v]
        return (0, drawn, m.supply[v])

    @m.Constraint(m.NODES, m.TYPES)
    def vehicle_balance(m, v, t):  # (F3)
        going_on = sum(m.vehicles[a, t] - m.finishing[a, t] for a in m.IN[v])
        return m.starting[t, v] + going_on == sum(m.vehicles[a, t] for a in m.OUT[v])

    @m.Constraint(m.ARCS, m.TYPES)
    def finishing_within_convoy(m, r, i, j, t):  # (F4)
        return m.finishing[r, i, j, t] <= m.vehicles[r, i, j, t]

    @m.Constraint(m.ARCS)
    def load_split(m, r, i, j):  # (F7a)
        return m.kits[r, i, j] == sum(m.carried[r, i, j, t] for t in m.TYPES)

    @m.Constraint(m.ARCS, m.TYPES)
    def load_capacity(m, r, i, j, t):  # (F7b)
        return m.carried[r, i, j, t] <= m.capacity[t] * m.vehicles[r, i, j, t]

    @m.Constraint(m.ARCS, m.TYPES)
    def load_on_last_trip(m, r, i, j, t):  # (F7c)
        return m.carried[r, i, j, t] >= m.finishing[r, i, j, t]

    @m.Constraint(m.NODES, m.TYPES)
    def return_from(m, v, t):  # (F8a)
        leaving = sum(m.returning[v, c] for c in m.CLASSES if c[0] == t)
        return leaving == sum(m.finishing[a, t] for a in m.IN[v])

    @m.Constraint(m.CLASSES)
    def return_to(m, t, depot):  # (F8b)
        return sum(m.returning[v, t, depot] for v in m.NODES) == m.starting[t, depot]

    @m.Constraint(m.ARCS, m.TYPES)
    def arc_connectivity(m, r, i, j, t):  # (V1)
        entering = sum(m.vehicles[b, t] for v in (i, j) for b in m.IN[v] if b[1] not in (i, j))
        return m.vehicles[r, i, j, t] <= m.starting[t, i] + m.starting[t, j] + entering

    # Criteria
    @m.Expression()
    def cost(m):
        fixed = sum(m.fixed_cost[t] * m.starting[t, depot] for t, depot in m.CLASSES)
        trips = sum(
            m.length[a] * (m.km_cost[t] * m.vehicles[a, t] + m.kit_km_cost[t] * m.carried[a, t])
            for a in m.ARCS
            for t in m.TYPES
        )
        home = sum(m.km_cost[c[0]] * m.km_home[v, c] * m.returning[v, c] for v in m.NODES for c in m.CLASSES)
        return fixed + trips + home

    @m.Expression()
    def priority(m):
        sites = [site for site in instance.nodes if site.demand > 0]
        return sum(site.priority * (1 - instance.kit * m.delivered[site.id] / site.demand) for site in sites)

    @m.Expression()
    def reliability(m):
        return sum((1 - m.availability[a]) * instance.kit * m.kits[a] for a in m.ARCS)

    if instance.budget is not None:
        m.budget = pyo.Constraint(expr=m.cost <= instance.budget)  # (F9)
    m.objective = pyo.Objective(expr=m.component(criterion))  # (F0)
    return m


def main(source: str = "relay", criterion: str = "cost") -> None:
    model = flow_model(hr.load(source), criterion)
    pyo.SolverFactory("highs").solve(model)
    print(f"{criterion} is at least {pyo.value(model.objective):.2f}")
    for (road, origin, destination), kits in model.kits.items():
        if round(kits.value):
            print(f"{round(kits.value)} kits go from {origin} to {destination} on road {road}")


if __name__ == "__main__":
    main(*sys.argv[1:])
