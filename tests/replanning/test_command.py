"""The command `replan`: its input, its errors and its outputs."""

import json

import pytest
from openpyxl import load_workbook

import hybrid_relief as hr
from hybrid_relief.report.clock import clock_for
from tests.cases import SAMPLES
from tests.replanning.two_trucks import OLD, two_sites

BY_DAY = {"day_start": "06:00", "day_end": "18:00"}
QUICK = ("--seconds", 2, "--objective", "time")


@pytest.fixture
def files(tmp_path):
    hr.save(two_sites(**BY_DAY), tmp_path / "case.json")
    (tmp_path / "plan.json").write_text(json.dumps(OLD.to_dict()))
    return "case.json", "plan.json"


def test_a_replanned_plan_says_what_changed_and_serves_every_command(run_here, files, tmp_path):
    done = run_here("replan", *files, "--at", "day 1 06:30", "--close", "sb", "--lost", "truck-1", *QUICK)
    assert done.returncode == 0, done.stderr
    opening = "Replanned at day 1, 06:30: road sb (S – B) closed; truck-1 lost with 10 t."
    assert opening in done.stdout
    for name in ("report.html", "orders.html"):
        text = (tmp_path / "out" / name).read_text("utf-8")
        assert text.split("<li>")[1].startswith(opening)
        assert "New orders for truck-2." in text and "Short of their need: " in text
    assert "NEW ORDERS from day 1, 06:30." in text and "Unload 10 t at A" not in text.split("truck-2: day")[0]
    assert load_workbook(tmp_path / "out/orders.xlsx").worksheets[0]["A2"].value == opening
    assert "Closed, so keep off: road sb (S – B)." in text and "it gets 10 t less than before" in text
    checked = run_here("check", "case.json", "out/plan.json")
    assert checked.returncode == 0 and "Waived by the replanning: It delivers only 30 t." in checked.stdout
    assert run_here("report", "case.json", "out/plan.json", "--out", "again").stderr.startswith("Saved")
    assert hr.stress_test(tmp_path / "case.json", tmp_path / "out/plan.json", draws=10).mean == 30
    done = run_here(
        "replan", "case.json", "out/plan.json", "--at", "2h", "--late", "truck-2=1h", "--out", "next", *QUICK
    )
    assert "truck-2 late by 1 h 00 min" in done.stdout and "also replanned at day 1, 06:30" in done.stdout


def test_all_errors_come_at_once(run_here, files):
    done = run_here(
        "replan",
        *files,
        "--at",
        "noon",
        "--close",
        "as",
        "--lost",
        "truck1",
        "--late",
        "truck-2",
        "--out",
        ".",
    )
    assert done.returncode == 2
    text = " ".join(done.stderr.split())
    for part in (
        "'noon' is not a time",
        "'as' is not a road",
        "Did you mean 'truck-1'",
        "has no delay",
        "another folder",
    ):
        assert part in text


@pytest.mark.parametrize(
    ("text", "minute"),
    [("90", 90), ("1d 2h", 1560), ("day 2 10:30", 1710), ("Day 2, 10:30", 1710), ("2027-02-01 05:00", 1380)],
)
def test_a_time_is_minutes_or_a_day_and_a_clock_time(text, minute):
    assert clock_for(two_sites(**BY_DAY), "2027-01-31").minute_of(text) == minute


@pytest.mark.parametrize(
    ("instance", "options", "message"),
    [
        (
            two_sites(),
            {"at": "day 2 10:30"},
            "needs the time of day on which the plan began. Add --start-time",
        ),
        (two_sites(**BY_DAY), {"at": "2027-02-01 10:30"}, "needs the date"),
        (two_sites(**BY_DAY), {"at": "day 1 05:00"}, "is before the plan begins"),
        (two_sites(), {"at": float("nan")}, "is not a time in the operation"),
        (two_sites(), {"late": {"truck-1": -5}}, "is not a delay"),
        (two_sites(), {"late": {"truck-1": 5}, "lost": ["truck-1"]}, "is also given as lost"),
        (two_sites(trucks=1), {}, "use --lost"),
        (two_sites(supply=10, deliver=10), {}, "all that the store has had"),
        (two_sites(nodes={"A": {"demand": 5}}, deliver=25), {}, "A has already had 10 t"),
        (two_sites(), {"deliver": 15}, "20 t have already been delivered"),
        ("shuttle", {}, "needs a plan and an instance with field rules"),
        ("floodplain", {}, "which the instance lacks"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(instance, options, message):
    with pytest.raises(hr.InputError, match=message):
        hr.replan(instance, OLD, **({"at": 100} | options))


@pytest.mark.usefixtures("kept_model_process", "brief_models")
def test_a_file_with_less_stock_than_was_to_be_delivered_gives_the_most_that_is_left(tmp_path):
    data = two_sites().to_dict()
    data["nodes"][0]["supply"] = 30
    (tmp_path / "less.json").write_text(json.dumps(data))
    with pytest.warns(hr.InputWarning, match="now allow only 30 t"):
        result = hr.replan(tmp_path / "less.json", OLD, at=100, objective="time", iterations=500)
    assert sum(result.plan.deliveries.values()) == 30
    assert sum(result.plan.last_replan.delivery_changes.values()) == -10


@pytest.mark.usefixtures("kept_model_process", "brief_models")
def test_a_new_need_comes_with_a_note_on_how_to_meet_it():
    first = hr.replan(two_sites(), OLD, at=100, objective="time", iterations=500)
    edited = two_sites(supply=50, nodes={"A": {"demand": 30}})
    assert "use --deliver max" in " ".join(hr.replan(edited, first, at=110, iterations=500).notes)


def test_replannings_cannot_excuse_a_short_delivery_under_the_papers_rules():
    plan = hr.load_plan(SAMPLES / "plan-1.json").to_dict() | {"replans": [{"at": 0}]}
    with pytest.raises(hr.InputError, match="only a plan under field rules"):
        hr.check(SAMPLES / "instance-1.json", hr.Plan.from_dict(plan))


def test_a_road_that_has_been_driven_is_not_closed_in_the_instance():
    data = two_sites().to_dict()
    data["roads"][0]["availability"] = 0
    with pytest.raises(hr.InputError, match="Keep that road open in the instance, and use --close"):
        hr.replan(hr.Instance.from_dict(data), OLD, at=100)


@pytest.mark.usefixtures("kept_model_process", "brief_models")
def test_when_the_budget_is_spent_the_vehicles_only_come_home():
    result = hr.replan(two_sites(), OLD, at=100, budget=200, iterations=500)
    assert (result.criteria["cost"], result.plan.deliveries) == (240, {"A": 10, "B": 10})
    assert result.notes[0].startswith("No plan keeps the budget (200), so these orders only bring")
    assert hr.check(two_sites(budget=200), result.plan).valid


def test_the_stored_replanned_plan_opens_and_goes_on_only_by_replanning():
    files = SAMPLES / "instance-2.json", SAMPLES / "plan-2-replanned.json"
    assert hr.check(*files).valid
    stored = json.loads(files[1].read_text())["replans"]
    defaults = {"new_rules": False, "short": {}, "late_stock": []}
    assert hr.load_plan(files[1]).to_dict()["replans"] == [each | defaults for each in stored]
    with pytest.raises(hr.InputError, match="is before the plan was last replanned"):
        hr.replan(*files, at=0)
    with pytest.raises(hr.InputError, match="Use replan on it"):
        hr.solve(files[0], start=files[1])


@pytest.mark.usefixtures("kept_model_process", "brief_models")
@pytest.mark.parametrize(("at", "is_over"), [(270, False), (290, True)])
def test_a_time_after_the_end_of_the_old_plan_comes_with_a_note(at, is_over):
    result = hr.replan(two_sites(), OLD, at=at, objective="time", iterations=100)
    assert any(note.endswith("Check --at.") for note in result.notes) == is_over


def test_files_in_the_wrong_order_are_named_for_what_they_are(files, tmp_path):
    hr.save(two_sites(), tmp_path / "case.xlsx")
    with pytest.raises(hr.InputError) as raised:
        hr.replan(tmp_path / "plan.json", tmp_path / "case.xlsx", at=100)
    workbook, plan = raised.value.problems
    assert (
        "case.xlsx: is not text, but a workbook" in workbook
        and "plan.json: is a plan, not an instance" in plan
    )


def test_a_deadline_may_be_written_as_the_time_of_a_replanning_is(run_here, files):
    done = run_here("stress", *files, "--deadline", "day 1 10:00", "--draws", 10, "--json")
    assert json.loads(done.stdout)["plans"][0]["deadline"]["minutes"] == 240
    done = run_here("stress", *files, "--deadline", "2027-02-01 10:00")
    assert done.returncode == 2 and "Make the plan with --start-time" in " ".join(done.stderr.split())
