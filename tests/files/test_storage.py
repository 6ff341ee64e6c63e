"""Tests of reading JSON files and of writing files atomically."""

import json

import pytest

import hybrid_relief as hr
from hybrid_relief.files import storage
from hybrid_relief.files.loading import load_reference
from tests.cases import SAMPLES, quick_plan


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_an_instance_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = json.dumps(hr.load("haiti").to_dict(), indent=2, ensure_ascii=False).replace("\n", "\r\n")
    (tmp_path / "case.json").write_bytes(text.encode(encoding))
    assert hr.load(tmp_path / "case.json") == hr.load("haiti")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b'{\n "name": "x"\n "deliver": 1}', "line 3, column 2: not valid JSON"),
        (b"", "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"id": "A", "demand": 1, "demand": 2}', "'demand' of 'A' is given twice"),
        (b"PK\x03\x04\x81\x8d", "is not text"),
        ('{\n"name": "Ségou"}'.encode("cp1252"), "line 2: is not in UTF-8. Save the file as UTF-8"),
    ],
    ids=["comma", "empty", "nested", "repeated", "binary", "code page"],
)
def test_a_broken_file_is_explained(tmp_path, content, expected):
    (tmp_path / "case.json").write_bytes(content)
    with pytest.raises(hr.InputError, match=expected):
        hr.load(tmp_path / "case.json")


def test_a_wrong_name_gets_the_nearest_bundled_case():
    with pytest.raises(hr.InputError, match="Did you mean 'haiti'"):
        hr.load("Haity")


def test_a_failed_write_leaves_the_old_file_whole_and_nothing_else(tmp_path):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(hr.InputError, match="No space left"), storage.replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_files_of_format_1_still_open_whole():
    stored = {kind: SAMPLES / f"{kind}-1.json" for kind in ("instance", "plan", "reference")}
    written = {kind: json.loads(path.read_text()) for kind, path in stored.items()}
    assert hr.load(stored["instance"]).to_dict() == written["instance"]
    plan = hr.load_plan(stored["plan"]).to_dict()
    assert plan["convoys"]
    assert plan.items() <= written["plan"].items()
    assert hr.check(stored["instance"], stored["plan"]).criteria == pytest.approx(written["plan"]["criteria"])
    assert load_reference(stored["reference"]).to_dict().items() >= written["reference"].items()


def test_a_plan_of_format_2_opens_whole():
    written = json.loads((SAMPLES / "plan-2.json").read_text())
    plan = hr.load_plan(SAMPLES / "plan-2.json").to_dict()
    assert plan["format"] == 2
    for part in ("vehicles", "convoys", "deliveries", "criteria"):
        assert plan[part] == written[part]
    verdict = hr.check(SAMPLES / "instance-2.json", SAMPLES / "plan-2.json")
    assert verdict.valid
    assert verdict.criteria == pytest.approx(written["criteria"])


@pytest.mark.parametrize("name", ["plan-3.json", "plan-3-replanned.json"])
def test_a_plan_of_format_3_opens_whole(name):
    written = json.loads((SAMPLES / name).read_text())
    plan = hr.load_plan(SAMPLES / name).to_dict()
    assert plan["handlings"]
    for replan in written.get("replans", ()):
        replan |= {"short": {}, "late_stock": []}  # events that it does not have
    assert plan.items() <= written.items()
    verdict = hr.check(SAMPLES / "instance-2.json", SAMPLES / name)
    assert (verdict.valid, verdict.criteria) == (True, pytest.approx(written["criteria"]))


def test_a_plan_that_needs_nothing_new_is_written_as_format_1():
    def fields(plan):
        convoy = plan["convoys"][0]
        return plan["format"], set(plan["vehicles"][0]), set(convoy), set(convoy["vehicles"][0])

    plan = quick_plan(hr.load(SAMPLES / "instance-1.json")).to_dict()
    released = json.loads((SAMPLES / "plan-1.json").read_text())
    assert fields(plan) == fields(released)
    assert plan.keys() <= released.keys()
