"""The papers in French and Spanish."""

import json
from string import Formatter

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.pofile import read_po

from hybrid_relief.report.papers.language import LANGUAGES, language_of
from tests.cases import ROOT
from tests.rules.day_off import over_a_day_off

REPORT = ROOT / "hybrid_relief/report"


def forms(message):
    return message if isinstance(message, tuple) else (message,)


def placeholders(text):
    return sorted(name for _, name, *_ in Formatter().parse(text) if name)


def test_every_message_is_translated_and_keeps_its_placeholders():
    found = extract_from_dir(
        REPORT, [("**.py", "python"), ("**.jinja", "jinja2")], {"**.jinja": {"silent": "no"}}
    )
    used = {message for _, _, message, *_ in found}
    assert len(used) > 100
    for code in LANGUAGES[1:]:
        with (REPORT / f"papers/locales/{code}.po").open("rb") as file:
            catalogue = read_po(file, abort_invalid=True)
        messages = [each for each in catalogue if each.id]
        assert {each.id for each in messages} == used
        assert "made by a model" in catalogue.header_comment
        for each in messages:
            assert all(forms(each.string)) and not each.fuzzy, each.id
            assert [*map(placeholders, forms(each.string))] == [*map(placeholders, forms(each.id))], each.id


def test_plurals_numbers_and_durations():
    french, spanish = language_of("fr"), language_of("ES")
    bays = [each.ngettext("{count} bay.", "{count} bays.", 0) for each in (french, spanish)]
    assert bays == ["0 quai.", "0 muelles."]
    assert spanish.number(1234.5) == "1 234,5"
    assert (french.distance(2.44), french.duration(1510)) == ("2,4 km", "1 j 1 h 10 min")


@pytest.mark.parametrize(
    ("code", "day", "waybill", "credit"),
    [
        ("fr", "jour 1, jeudi 4 février 2027", "Lettre de voiture", "faite par un modèle"),
        ("es", "día 1, jueves 4 de febrero de 2027", "Carta de porte", "hecha por un modelo"),
    ],
)
def test_the_report_command_writes_the_papers_in_a_language(run_here, tmp_path, code, day, waybill, credit):
    for name, content in zip(("case.json", "plan.json"), over_a_day_off(), strict=True):
        (tmp_path / name).write_text(json.dumps(content.to_dict()))
    assert run_here("report", "case.json", "plan.json", "--language", code).returncode == 0
    for name in "orders.html", "waybills.html", "stores.html":
        text = (tmp_path / "out" / name).read_text("utf-8")
        assert day in text and waybill in text and "<td>1,5</td>" in text
        assert text.count(credit) == text.count("<section")
    assert "on Saturday 2027-02-06" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize("command", [("solve",), ("report", "plan.json"), ("replan", "plan.json", "--at=1")])
def test_an_unknown_language_is_refused_before_any_work(run_here, tmp_path, command):
    (tmp_path / "plan.json").write_text("{}")
    done = run_here(command[0], "shuttle", *command[1:], "--language", "german")
    assert done.returncode == 2
    assert "Write one of en, fr, es." in done.stderr
