"""What a planner gets from plain lists, with no options."""

import json
from pathlib import Path

import pytest

import hybrid_relief as hr
from hybrid_relief.cli.app import app

pytestmark = pytest.mark.usefixtures("kept_model_process", "brief_models")

FLEET = "type,depot,count,capacity\nlorry,Store,2,10\n"
SITES = "name,supply,demand\nStore,100,\nCamp,,60\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        """Run a command, and return what it prints as one line."""
        capsys.readouterr()
        assert not app(list(arguments), standalone_mode=False)
        return " ".join(capsys.readouterr().out.split())

    return command


def imported(command, roads, sites=SITES, *options):
    files = {"roads": Path("roads.geojson" if roads[0] == "{" else "roads.csv")}
    files |= {role: Path(f"{role}.csv") for role in ("sites", "fleet")}
    for path, text in zip(files.values(), (roads, sites, FLEET), strict=True):
        path.write_text(text)
    command("import", *(f"--{role}={path}" for role, path in files.items()), "--out=i.json", *options)
    return json.loads(Path("i.json").read_text())


def solved(command, *options):
    printed = command("solve", "i.json", "--iterations=1000", "--workers=1", *options)
    assert hr.check("i.json", "out/plan.json").valid
    return printed, hr.load_plan("out/plan.json")


def test_import_and_new_give_field_rules_fair_shares_and_no_amount(command):
    imported(command, "from,to,length\nStore,Camp,2\n")
    command("new", "mine.xlsx")
    for instance in map(hr.load, ("i.json", "mine.xlsx")):
        assert (instance.rules, instance.shares, instance.deliver) == ("field", "fair", None)
    assert "Shares are fair" in solved(command)[0]


def test_a_file_of_the_papers_rules_is_given_handling_times_under_field_rules(command):
    imported(command, "from,to,length\nStore,Camp,2\n", SITES, "--rules=paper")
    _, plan = solved(command, "--rules=field", "--objective=time")
    # Each lorry makes three trips of 75 minutes' loading, 3 of driving, 75 of unloading, and 3 back.
    assert (plan.deliveries, plan.criteria["time"]) == ({"Camp": 60}, pytest.approx(3 * 156 - 3))


def test_a_plan_that_an_earlier_release_made_with_no_handling_time_stays_valid():
    instance = hr.Instance.from_dict(hr.load("relay").to_dict() | {"format": 2, "rules": "field"})
    saved = hr.solve(instance, objective="cost", iterations=300, workers=1).to_dict()
    assert hr.check("relay", hr.Plan.from_dict(saved | {"what_if": {"rules": "field"}})).valid


def test_a_corrected_weight_changes_the_amount(command):
    data = imported(command, "name,from,to,length,max_weight\nBridge,Store,Camp,40,15\n")
    with pytest.raises(hr.NoPlanError, match=r"nothing can be delivered.*too heavy for road Bridge"):
        solved(command)
    data["vehicle_types"][0]["weight"] = 14
    Path("i.json").write_text(json.dumps(data))
    assert solved(command)[1].deliveries == {"Camp": 60}
    Path("i.json").write_text(json.dumps(data | {"deliver": 1}))
    assert "Only 1 t is planned, though stock, need and roads allow up to 60 t" in solved(command)[0]


def test_orders_give_a_sites_own_position_and_the_report_names_the_site_off_the_map(command):
    line = {"type": "LineString", "coordinates": [[20, 10], [20.2, 10]]}
    roads = {
        "type": "FeatureCollection",
        "features": [{"type": "Feature", "properties": {}, "geometry": line}],
    }
    sites = "id,name,lat,lon,supply,demand\nS1,Store,10,20,100,\n"
    sites += "C1,Hill camp,10.04,20.1,,10\nC2,Big camp,10.5,20.1,,80\n"
    imported(command, json.dumps(roads), sites)
    assert "Nothing goes to Big camp (needs 80 t): too far from any road on the map" in solved(command)[0]
    orders = Path("out/orders.html").read_text("utf-8")
    assert (
        "10.04000 N, 20.10000 E. The mapped road ends 4.4 km short of it, at 10.00000 N, 20.10000 E."
        in orders
    )
    command("convert", "i.json", "i.xlsx")
    assert hr.load("i.xlsx") == hr.load("i.json")


def test_an_instance_with_no_amount_needs_stock_and_need():
    data = hr.load("relay").to_dict() | {"deliver": None}
    with pytest.raises(hr.InputError, match="nodes: none has a demand"):
        hr.Instance.from_dict(data | {"nodes": [node | {"demand": 0} for node in data["nodes"]]})
