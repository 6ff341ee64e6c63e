"""The incident list: which events count, the questions about them, and the risk that they add."""

import datetime

import pytest
from pytest import approx

from tests.importing.maps import KM, ROADS, STRAIGHT
from tests.importing.outcomes import asked, offered, report

MAP = [(STRAIGHT, {})]


@pytest.fixture
def risk(imported):
    def risk(incidents, **options):
        """Return the road's risk, in units of what one new incident on it adds."""
        [road] = imported(MAP, incidents=incidents, **options).roads
        return road.assault / road.length / 0.001

    return risk


def dated(*dates, heading="date"):
    return f"lat,lon,{heading}\n" + "".join(f"0,0.05,{date}\n" for date in dates)


def test_events_that_ucdp_knows_only_by_region_are_left_out_and_counted(imported, risk):
    text = dated(*range(1, 8), heading="where_prec")
    assert risk(text) == approx(3)
    assert "4 rows left out: only the region or country is known" in report(imported(MAP, incidents=text))


def test_dates_that_can_be_read_in_two_ways_are_one_question(risk):
    text = dated("1/1/2020", "1/7/2022", "1/7/2022")
    [question] = asked(risk, text)
    assert (question.rows, question.seen) == ((3, 4), ("1/7/2022",))
    risks = [risk(text, answers=[answer]) for answer in question.answers]
    assert risks == approx([2 + 0.5**1.25, 2.5], abs=0.005)


def test_a_file_that_shows_its_order_of_day_and_month_overrules_an_old_answer(risk):
    text = dated("1/13/2020", "1/7/2022")
    assert risk(text) == risk(text, accept=["incidents with the day first"]) == approx(1.5, abs=0.005)


@pytest.mark.parametrize("year", [datetime.date.today().year + 40, 1022])
@pytest.mark.parametrize(("heading", "rest"), [("date", "-01-31"), ("year", "")])
def test_a_year_that_cannot_be_true_is_asked_about(risk, year, heading, rest):
    text = dated(f"2022{rest}", f"{year}{rest}", heading=heading)
    [question] = asked(risk, text)
    assert offered(question) == [f"--accept incidents in {year} as undated", f"--accept incidents in {year}"]
    assert [risk(text, answers=[answer]) for answer in question.answers] == approx([2, 1], abs=0.001)


@pytest.mark.parametrize(
    ("files", "position", "cause"),
    [
        ((ROADS, "name,supply,demand\nStore,9,\nCamp,,5\n"), "0,0.05", "no road has a position"),
        ((MAP,), "5,30", "none is within 20 km of a road"),
        ((MAP,), "9880000,250000", "none has a position in degrees"),
    ],
)
def test_incidents_that_can_have_no_effect_are_asked_about(imported, files, position, cause):
    text = f"lat,lon,date\n{position},2022-01-31\n"
    [question] = asked(imported, *files, incidents=text)
    assert cause in question.text and question.file.endswith("incidents.csv")
    assert not any(road.assault for road in imported(*files, incidents=text, answers=question.answers).roads)


@pytest.mark.parametrize(("west", "east", "lon"), [(179.95, -179.95, 180), (179.89, 179.99, -179.99)])
def test_risk_reaches_across_the_180th_meridian(imported, west, east, lon):
    sites = f"name,lon,lat,supply,demand\nStore,{west},0.01,10,\nCamp,{east},0.01,,8\n"
    [road] = imported("from,to,length\nStore,Camp,12\n", sites, incidents=f"lat,lon\n0.01,{lon}\n").roads
    assert road.assault == approx(0.012)


def test_an_incident_in_the_middle_of_a_long_road_counts(imported):
    sites = "name,lon,lat,supply,demand\nStore,10,0,10,\nCamp,20,0,,8\n"
    [road] = imported(f"from,to,length\nStore,Camp,{1000 * KM}\n", sites, incidents="lat,lon\n0,19\n").roads
    assert road.assault == approx(0.04, rel=1e-3)


def test_a_row_of_totals_is_no_incident(imported):
    roads, incidents = "from,to,length\nStore,Camp,12\n", "date,lat,lon\n2026-01-15,0.01,0.05\n"
    assert (
        imported(roads, incidents=incidents + "Total,0.01,0.05\n").roads
        == imported(roads, incidents=incidents).roads
    )
