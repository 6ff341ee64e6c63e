"""`export` and `build_model` give the relaxation of an instance under the field rules."""

import pytest
from highspy import HighsStatus

import hybrid_relief as hr
from hybrid_relief.problem.errors import InputError
from tests.solvers.field.bounds.instances import one_road, over_a_bridge
from tests.solvers.paper.models.test_export import solve_file
from tests.solvers.paper.models.test_pages import optimum


@pytest.mark.parametrize(("objective", "value"), [("cost", 360), ("time", 300)])
def test_the_model_of_one_truck_with_three_loads_has_the_true_optimum(objective, value):
    assert optimum(hr.build_model(one_road(kits=25), objective=objective)) == pytest.approx(value)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
def test_an_exported_file_has_the_cost_of_a_lorry_and_five_trips_of_a_van(run_here, tmp_path, suffix):
    hr.save(over_a_bridge(), tmp_path / "bridge.json")
    path = tmp_path / f"bridge{suffix}"
    done = run_here("export", str(tmp_path / "bridge.json"), "--objective", "cost", "--out", str(path))
    assert done.returncode == 0, done.stderr
    # HiGHS warns of the 1e21 that Pyomo writes in an MPS file for an integer with no upper bound.
    assert solve_file(path, (HighsStatus.kOk, HighsStatus.kWarning)) == pytest.approx(2 * 400 + 5 * 2 * 30)


def test_rows_are_indexed_by_the_ids_of_the_instance():
    model = hr.build_model(over_a_bridge(), objective="cost")
    assert list(model.stock_balance) == ["S", "H", "A"]
    assert ("van", "A") in model.load_balance
    assert ("lorry", "A") not in model.load_balance


def test_the_models_of_the_papers_rules_are_refused():
    with pytest.raises(InputError, match="no 'exact' model"):
        hr.build_model(one_road(), model="exact", objective="cost")
