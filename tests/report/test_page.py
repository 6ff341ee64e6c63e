"""The report in real Chromium, offline."""

import shutil
from itertools import combinations

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import hybrid_relief as hr
from hybrid_relief.problem.criteria import CRITERIA
from tests.cases import quick_plan
from tests.rules.day_off import over_a_day_off
from tests.rules.two_days import two_day_plan, two_days

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HOSTILE = "</script><script>alert(1)</script>\"'&"

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def page(browser):
    page, trouble = browser.new_context(offline=True, viewport={"width": 1100, "height": 1500}).new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.startswith("file:") or trouble.append(request))
    yield page
    page.context.close()
    assert trouble == []


def overlapping_labels(page):
    boxes = page.locator("#map .label:visible").evaluate_all(
        "all => all.map(one => one.getBoundingClientRect())"
    )
    assert len(boxes) > 20
    return [
        (a, b)
        for a, b in combinations(boxes, 2)
        if a["left"] < b["right"]
        and b["left"] < a["right"]
        and a["top"] < b["bottom"]
        and b["top"] < a["bottom"]
    ]


def test_a_plans_page(page, tmp_path):
    data = hr.load("haiti").to_dict() | {"name": HOSTILE, "aid_unit": "<i>"}
    data["nodes"][0]["name"] = HOSTILE
    instance = hr.Instance.from_dict(data)
    plan = quick_plan(instance)
    report, *_ = hr.write_report(instance, plan, tmp_path)
    page.goto(report.as_uri())
    assert page.inner_text("h1") == f"{HOSTILE}: delivery plan"
    assert page.inner_text(".summary li").startswith("It delivers 150 <i> of the 250 <i> needed")
    assert page.locator("script").count() == 1
    assert page.locator("#map .traffic").count() == len({convoy.road for convoy in plan.convoys})
    assert 1 < page.locator(".fleet tbody tr").count() < len(plan.vehicles)
    assert overlapping_labels(page) == []

    page.locator("#map [data-tip^='</script>'] .stock").hover()
    assert page.inner_text("#tip").startswith(f"{HOSTILE}: stock")
    page.click("#closer")
    assert page.get_attribute("#map", "viewBox").split()[2] == "500"
    page.emulate_media(media="print")
    assert not page.is_visible("#closer")


def test_a_field_plans_page(page, tmp_path):
    instance = two_days(B={"name": HOSTILE}, ab={"name": HOSTILE})
    page.goto(hr.write_report(instance, two_day_plan(), tmp_path)[0].as_uri())
    assert "The last unloading ends on day 2 at 07:20" in page.inner_text(".summary")
    assert page.locator("script").count() == 1

    # A bar is 100 wide, for 1,640 minutes. y waits from 07:40 to 11:00, and from 06:00 to 08:20.
    def minutes(vehicle, part):
        path = page.locator(f".fleet tr[data-tip^='{vehicle}:'] .{part}")
        return 16.4 * path.evaluate("path => path.getTotalLength()")

    parts = [
        minutes("x", "loaded"),
        minutes("x", "handling"),
        minutes("y", "standing"),
        minutes("y", "night"),
    ]
    assert parts == pytest.approx([210, 90, 200 + 140, 1140], abs=1)
    assert "Half has come by day 1, 09:20" in page.inner_text("body")

    def width(road):
        return float(page.get_attribute(f"#map .traffic[data-tip*='oad {road} ']", "stroke-width"))

    assert page.locator("#map .traffic").count() == 4
    assert width("sj") == width("ha") > width("ab")
    page.locator("#map [data-tip^='</script>'] .pin").hover()
    assert page.inner_text("#tip") == f"{HOSTILE}: gets 2 of 2 t"
    page.click("#closer")
    assert page.get_attribute("#map", "viewBox").split()[2] == "500"


def test_the_printable_orders_show_one_vehicle_or_place_at_a_time(page, tmp_path):
    hr.write_report(two_days(B={"name": HOSTILE}, ab={"name": HOSTILE}), two_day_plan(), tmp_path)
    page.goto((tmp_path / "orders.html").as_uri())
    assert page.locator("script").count() == 1
    assert page.pdf().count(b"/Type /Page\n") == page.locator("section").count() == 8
    page.select_option("#choice", label="y")
    titles = page.locator("section:visible h2").all_text_contents()
    assert titles == ["y: day 1 two days", "y: day 2 two days"]
    page.select_option("#choice", label=HOSTILE)
    assert "Gets 2 t of the 2 t needed" in page.locator("section:visible").text_content()


def test_tradeoffs_are_saved_and_shown_side_by_side(page, run_here, tmp_path):
    (tmp_path / "out/plans").mkdir(parents=True)
    (tmp_path / "out/plans/between-99.json").write_text("{}")
    done = run_here("tradeoffs", "haiti", "--iterations", 6_000, "--workers", 1, "--plans", 12)
    assert done.returncode == 0
    assert "Warning" not in done.stderr  # such as of a plan that is below a bound
    rows = pd.read_csv(tmp_path / "out/tradeoffs.csv")
    assert 6 <= len(rows) == len(list((tmp_path / "out/plans").iterdir())) <= 12
    for row in rows.to_dict("records"):
        verdict = hr.check("haiti", tmp_path / "out" / row["file"])
        assert verdict.valid
        assert verdict.criteria == pytest.approx({name: row[name] for name in CRITERIA})
    points = rows[list(CRITERIA)].assign(loss=-rows["arrival"]).to_numpy()
    assert all((a < b).any() and (b < a).any() for a, b in combinations(points, 2))

    report = tmp_path / "out/report.html"
    assert report.stat().st_size < 3e6
    page.goto(report.as_uri())
    page.locator(".choices tbody tr").nth(5).click()
    chosen = hr.load_plan(tmp_path / "out" / rows["file"][5])
    assert page.locator("#map .traffic:visible").count() == len({convoy.road for convoy in chosen.convoys})
    assert f"It costs {chosen.criteria['cost']:,.0f} USD" in page.inner_text(".summary:visible")
    assert overlapping_labels(page) == []


def test_the_page_of_a_plan_with_items(page, tmp_path):
    instance, plan = over_a_day_off()
    data = instance.to_dict()
    data["items"][0] |= {"name": HOSTILE, "unit": "<i>"}
    report, *_ = hr.write_report(hr.Instance.from_dict(data), plan, tmp_path)
    page.goto(report.as_uri())
    late = page.locator(".needs td").all_inner_texts()
    assert late[:6] == ["east", f"{HOSTILE} <i>", "150", "150", "2027-02-04 09:00", "1 h 00 min"]
    assert late[6].startswith("hours: ")
    assert page.locator(".charts figcaption").first.inner_text().startswith(f"{HOSTILE}: 180 of 180")
    assert page.locator(".bays tbody tr").count() == 2
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
