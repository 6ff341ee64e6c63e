"""Tests of the questions on sites that have several rows, and on the ration that turns people into aid."""

import pytest

import hybrid_relief as hr
from tests.importing.maps import ROADS, SITES, STRAIGHT
from tests.importing.outcomes import asked, demands, offered, report


def picked(question, options):
    return [question.answers[offered(question).index(options)]]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("name,block,population / Camp,A,200 / CAMP,B,200", "--add-up block"),
        ("name,block,demand,population / Camp,A,3, / Camp,B,,200", "--add-up block"),
        ("name,item,demand,unit / Camp,rice,4000,kg / Camp,oil,2,MT", "--add-up item"),
        ("name,item,population / Camp,rice,400 / Camp,oil,400", "--where item=rice"),
        ("name,item,demand / Camp,rice,4 / Camp,oil,2 / Camp,Total,6", "--where item=Total"),
        ("name,sex,population / Camp,f,210 / Camp,m,190 / Camp,,400", "--where sex="),
        ("name,sex,population / Camp,f,400 / Camp,m,190 / Camp,,590", "--where sex=f --without sex="),
        ("name,date,demand / Camp,2026-11-01,6 / Camp,2026-10-01,17", "--latest date"),
        ("name,date,demand / Camp,1 Nov 2026,6 / Camp,30 Oct 2026,17", "--latest date"),
        ("name,sent,demand / Camp,2026-11-01T13:30:00Z,6 / Camp,2026-11-01T09:05:00Z,17", "--latest sent"),
        ("name,Round,population / Camp,R10,400 / Camp,R9,900", "--latest Round"),
        ("name,demand / Camp,4 / Camp,2", "--add-up needs.csv:row"),
        ("name,demand / Camp,6 / Camp,6", "--latest needs.csv:row"),
    ],
)
def test_several_rows_are_one_question_whose_answer_says_what_it_gives(needs, text, options):
    [question] = asked(needs, text)
    [answer] = picked(question, options)
    assert (question.rows[:2], "demand 6 t in all" in answer.text) == ((2, 3), True)
    assert demands(needs(text, answers=[answer])) == {"Camp": 6}


def test_the_latest_row_of_each_part_is_added_up(needs):
    text = "name,date,item,demand / Camp,2026-10-01,oil,2 / Camp,2026-11-01,rice,4 / Camp,2026-09-01,rice,9"
    assert demands(needs(text, add_up="item", latest="date")) == {"Camp": 6}
    text = "name,year,month,demand / Camp,2025,12,9 / Camp,2026,1,8 / Camp,2026,2,6"
    assert demands(needs(text, latest=["year", "month"])) == {"Camp": 6}


def test_adding_by_one_column_does_not_add_another_kind_of_repeat(needs):
    [question] = asked(needs, "name,block,demand / Camp,A,4 / Camp,B,2 / Camp,B,2", add_up="block")
    assert question.rows == (3, 4)


@pytest.mark.parametrize("dates", [("1/2/2026", "2/1/2026"), ("spring", "autumn"), ("Dec 5", "Jan 2")])
def test_rows_that_cannot_be_put_in_order_have_no_latest(needs, dates):
    text = "name,date,demand / Camp,{},2 / Camp,{},4".format(*dates)
    assert "--latest date" not in offered(asked(needs, text)[0])
    with pytest.raises(hr.InputError, match="Write them as 2026-01-31"):
        needs(text, latest="date")


def test_an_outdated_row_gives_no_priority(needs):
    instance = needs("name,round,demand,priority / Camp,1,9,1 / Camp,2,6,0.2", latest="round")
    assert [node.priority for node in instance.nodes if node.demand] == [0.2]


def test_a_site_that_has_closed_does_not_come_back_with_an_earlier_row(needs):
    text = "name,round,status,demand / Camp,1,Active,9 / Camp,2,Active,6 / Farm,1,Active,4 / Farm,2,Closed,4"
    options = {"latest": "round", "where": "status=Active"}
    [question] = asked(needs, text, **options)
    assert question.seen == ("Farm",)
    assert demands(needs(text, answers=question.answers[:1], **options)) == {"Camp": 6}
    assert demands(needs(text, answers=question.answers[1:], **options)) == {"Camp": 6, "Farm": 4}


@pytest.mark.parametrize(("cell", "options"), [("-", {}), ("", {"latest": "date"}), ("", {"latest": "row"})])
def test_a_latest_row_with_no_amount_is_a_question(needs, cell, options):
    text = "name,date,demand / Camp,2026-09-01, / Camp,2026-10-01,6 / Farm,2026-10-01,4 / Farm,2026-11-01,"
    text += cell
    [question] = asked(needs, text, **options)
    outcomes = [demands(needs(text, answers=[each], **options)) for each in question.answers]
    assert (question.seen, outcomes) == (("Farm",), [{"Camp": 6}, {"Camp": 6, "Farm": 4}])


def test_namesakes_with_codes_can_be_different_sites(needs):
    text = "name,admin2_code,demand / Camp,HT01,4 / Camp,HT02,2"
    answers = picked(asked(needs, text)[0], "--column id=admin2_code")
    assert demands(needs(text, answers=answers)) == {"HT01": 4, "HT02": 2}


def test_namesakes_that_lie_close_together_are_a_question(imported):
    files = [(STRAIGHT, {})], SITES + "Camp,0.095,0,,8\n"
    [question] = asked(imported, *files)
    assert demands(imported(*files, answers=question.answers[:1])) == {"Camp": 8, "Camp-4": 8}
    assert demands(imported(*files, answers=question.answers[1:], latest="row")) == {"Camp": 8}


@pytest.fixture
def two_lists(imported, tmp_path):
    def two_lists(later, **options):
        (tmp_path / "a.csv").write_text("name,status,supply,population\nStore,open,20,\nCamp,open,,400\n")
        (tmp_path / "b.csv").write_text(later)
        return imported(ROADS, [tmp_path / "a.csv", tmp_path / "b.csv"], **options)

    return two_lists


def test_two_lists_that_count_one_site_are_a_question_but_a_stated_demand_beats_a_count(two_lists):
    [question] = asked(two_lists, later := "name,population\nCamp,200")
    assert [demands(two_lists(later, answers=[each]))["Camp"] for each in question.answers] == [3, 9]
    assert demands(two_lists("name,demand\nCamp,2")) == {"Camp": 2}


def test_a_later_lists_0_is_an_amount(two_lists):
    [question] = asked(two_lists, later := "name,population\nCamp,0\nFarm,200")
    assert [demands(two_lists(later, answers=[each])).get("Camp") for each in question.answers] == [None, 6]


def test_only_a_list_of_sites_has_a_latest_row(imported):
    with pytest.raises(hr.InputError, match="names no column of a list of sites"):
        imported(ROADS, latest="fleet:count")


def test_a_list_with_no_names_or_positions_is_one_error(needs):
    with pytest.raises(hr.InputError) as raised:
        needs("Who,demand / Camp,6 / Farm,4")
    assert ["--column name=HEADING" in problem for problem in raised.value.problems] == [True]


def test_an_answer_is_about_its_own_list_alone(two_lists):
    [question] = asked(two_lists, later := "name,status,demand\nFarm,In need,2\nFarm,Served,5")
    answers = picked(question, "--where b.csv:status=In need")
    assert demands(two_lists(later, answers=answers)) == {"Camp": 6, "Farm": 2}
    [question] = asked(two_lists, later := "In kg\nname,supply\nFarm,3000")
    instance = two_lists(later, answers=picked(question, "--unit b.csv:supply=kg"))
    assert [node.supply for node in instance.nodes] == [20, 0, 3]


@pytest.mark.parametrize(
    "options", [{"where": "stauts=x"}, {"latest": "day"}, {"unit": "need=kg"}, {"where": "name"}]
)
def test_an_answer_that_would_do_nothing_is_refused(needs, options):
    with pytest.raises(hr.InputError, match=r"names no column|has no value"):
        needs("name,demand / Camp,6", **options)


def test_households_count_where_there_is_no_population(needs):
    text = "name,population,households / Camp,400,10 / Farm,,100"
    assert demands(needs(text, household_size=4)) == {"Camp": 6, "Farm": 6}
    assert "4 people in a household" in report(needs(text, household_size=4))


@pytest.mark.parametrize(
    ("unit", "ration", "meant", "need"), [("kg", 0.015, "15", 6000), ("t", 15, "0.015", 6)]
)
def test_a_ration_that_cannot_be_true_is_a_question(needs, unit, ration, meant, need):
    text, options = "name,population / Camp,400", {"aid_unit": unit, "ration": ration, "unit": "capacity=t"}
    answers = picked(asked(needs, text, **options)[0], f"--ration {meant}")
    assert demands(needs(text, answers=answers, **options)) == {"Camp": need}


def test_aid_that_is_not_weighed_has_no_default_ration(needs):
    [question] = asked(needs, text := "name,population / Camp,400", aid_unit="kits")
    assert demands(needs(text, aid_unit="kits", answers=[question.answers[0].filled(0.2)])) == {"Camp": 80}
