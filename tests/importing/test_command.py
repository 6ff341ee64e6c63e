"""Tests of the `import` command: the log that it prints, and the options that choose what is read."""

import openpyxl
import pytest

import hybrid_relief as hr
from hybrid_relief.cli.app import app
from tests.importing.maps import FLEET, SITES
from tests.importing.outcomes import deliverable

ROADS = "from,to,length,name\nStore,Camp,12,Low Road\nStore,Camp,20,Hill Road\n"


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    def command(*options, **files):
        """Run the command on these CSV texts or file names, and return the instance and what was printed."""
        arguments = ["import", "--out=case.json", *options]
        for role, text in ({"roads": ROADS, "sites": SITES, "fleet": FLEET} | files).items():
            if "\n" in text:
                (tmp_path / f"{role}.csv").write_text(text, "utf-8")
            arguments += [f"--{role}", str(tmp_path / (f"{role}.csv" if "\n" in text else text))]
        app(arguments, standalone_mode=False)
        return hr.load("case.json"), " ".join(capsys.readouterr().out.split())

    monkeypatch.chdir(tmp_path)
    return command


def test_the_log_gives_each_files_columns_units_and_remarks_as_text(command, tmp_path):
    fleet = "type,depot,count,Payload (kg),[bold]Driver\x1b[2J\ntruck,Store,2,5000,x\n"
    instance, printed = command(fleet=fleet, closures="road\nLow Road\n")
    for words in (
        "Payload (kg) as capacity in kg",
        "Not used [bold]Driver [2J",
        "Low Road: closed on 12.00 km",
    ):
        assert printed.count(words) == 1
    assert all(f"{role}:" in printed for role in ("Roads", "Sites", "Fleet", "Closures"))
    assert str(tmp_path) not in " ".join(instance.assumptions)


@pytest.mark.usefixtures("kept_model_process")
def test_what_matters_of_the_log_reaches_the_report(command, tmp_path):
    instance, _ = command("--accept=without closure <b>Mill Lane", closures="road\nLow Road\n<b>Mill Lane\n")
    hr.write_report(
        instance, hr.solve(instance, objective="time", iterations=200, seconds=5).plan, tmp_path / "out"
    )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert "Low Road: closed on 12.00 km" in page
    assert "without closure &lt;b&gt;Mill Lane" in page


def test_a_field_with_nothing_after_it_is_not_read(command):
    roads = "from,to,length,availability\nStore,Camp,12,ask\n"
    instance, printed = command("--column", "availability=", roads=roads)
    assert (instance.roads[0].availability, "Not used availability" in printed) == (1, True)


@pytest.mark.parametrize("choice", ["March", "sites=March", "sites.xlsx=march"])
def test_a_sheet_can_be_named(command, tmp_path, choice):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for month, need in (("February", 3), ("March", 6)):
        sheet = book.create_sheet(month)
        for row in (("name", "supply", "demand"), ("Store", 10, None), ("Camp", None, need)):
            sheet.append(row)
    book.save(tmp_path / "sites.xlsx")
    instance, printed = command("--sheet", choice, sites="sites.xlsx")
    assert (deliverable(instance), "sheet March" in printed, "February" in printed) == (6, True, True)


def test_bad_rows_are_skipped_only_on_request_and_are_listed(command):
    sites = SITES + "Farm,0.2,0,,many\n"
    with pytest.raises(hr.InputError, match="'many' is not a number"):
        command(sites=sites)
    instance, printed = command("--skip-bad-rows", sites=sites)
    assert [node.id for node in instance.nodes] == ["Store", "Camp"]
    assert "row 4" in printed and "row 4" in " ".join(instance.assumptions)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--column=demand"], "is not FIELD=HEADING"),
        (["--column=demand=a", "--column=demand=b"], "is given as both 'a' and 'b'"),
        (["--sheet=March"], "Write, say, sites=March"),
        (["--layer=roads="], "does not name a file and its layer"),
        (["--sheet=site=March"], "'site=March' does not name a file"),
        (["--closure-km=0"], "closure_km: 0.0 is not a number above 0"),
    ],
)
def test_a_bad_choice_is_refused(command, options, words):
    with pytest.raises(hr.InputError, match=words):
        command(*options)


def test_the_instance_names_every_row_that_is_skipped(command):
    instance, _ = command("--skip-bad-rows", sites=SITES + "".join(f"F{n}x,0.2,0,,many\n" for n in range(70)))
    assert all(f"F{n}x" in " ".join(instance.assumptions) for n in range(70))


def test_the_log_is_printed_before_a_refusal(command, capsys):
    with pytest.raises(hr.InputError, match="none has any demand"):
        command(sites="name,supply,Sacks\nStore,10,\nCamp,,8\n")
    assert "Not used Sacks" in " ".join(capsys.readouterr().out.split())


def test_each_warning_is_given_once_and_reaches_the_report(command):
    roads = "from,to,length,availability\nStore,Camp,12,\nCamp,Fork,3,\nCamp,Farm,3,0\n"
    sites = "name,supply,demand\nStore,10,\nCamp,,8\nFarm,,2\n"
    with pytest.warns(hr.InputWarning) as caught:
        instance, printed = command("--rules=field", roads=roads, sites=sites)
    for words in ("treated as junctions", "Not every need can be met", "Farm: cannot be reached"):
        assert any(words in str(each.message) for each in caught)
        assert sum(words in sentence for sentence in instance.assumptions) == 1
        assert words not in printed
    assert "Assumed: A road with no stated speed" in printed


@pytest.mark.parametrize("count", [6, 7, 60])
def test_the_instance_names_every_site_that_is_cut_off(command, count):
    instance, _ = command(sites=SITES + "".join(f"F{n}x,0.2,0,,1\n" for n in range(count)))
    assert all(f"F{n}x" in " ".join(instance.assumptions) for n in range(count))
