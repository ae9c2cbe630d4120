"""The report as headless Chromium shows it."""

from itertools import combinations

import pytest

import planner
from tests.support.cases import DATA, rows, two_sections

BOXES = "all => all.map(e => e.getBoundingClientRect().toJSON()).filter(box => box.width)"
STUDIES = {
    "check": (lambda: planner.check("synthetic-town"), []),
    "evaluate": (lambda: planner.evaluate("rbts-bus2-storm"), ["Branches that cost most"]),
    "place": (lambda: planner.place("rbts-bus6-switches"), ["Cost against count", "This plan"]),
    "plan": (
        lambda: planner.plan("eight-section-cable-growth"),
        ["Present value so far", "Breaks even"],
    ),
    "transfer": (lambda: planner.transfer("open-ring-transfer"), ["Break-even price"]),
    "repair": (lambda: planner.repair("rbts-bus2-storm"), ["Convergence", "Best cost"]),
    "simulate": (
        lambda: planner.simulate("rural-backup", years=500),
        ["Years by SAIDI", "Chance of this cost or more"],
    ),
    "compare": (
        lambda: planner.compare("rbts-bus2", sweep={"without.kinds": [["tie"], []]}),
        ["Cost of each case"],
    ),
}


@pytest.fixture
def opened(browser, tmp_path):
    """Fails the test on any error in the page, and on any request for another file."""
    trouble = []

    def open_report(result, **options):
        planner.write(result, path := tmp_path / "report.html")
        page = browser.new_page(viewport={"width": 1040, "height": 1400}, **options)
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog))
        page.on("console", lambda message: trouble.append(message.text))
        page.on("request", lambda each: each.url == path.as_uri() or trouble.append(each.url))
        page.goto(path.as_uri())
        return page

    yield open_report
    for context in browser.contexts:
        context.close()
    assert not trouble


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    return min(across, min(one["bottom"], other["bottom"]) - max(one["top"], other["top"]))


def middle(page, name):
    box = page.locator(f'g[data-name="{name}"]').bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


@pytest.mark.slow
@pytest.mark.parametrize("study", STUDIES)
def test_every_study_has_its_report_and_it_fits_on_paper(study, opened):
    run, charted = STUDIES[study]
    result = run()
    page = opened(result)
    sections = page.locator("section").evaluate_all("all => all.map(e => e.id)")
    charts = ["charts"] * bool(charted)
    assert sections == ["recommendation", "network", *charts, "tables", "assumptions", "warnings"]
    sentences = page.locator("#recommendation p").all_inner_texts()
    assert sentences == list(result.report().headline)
    assert len(sentences) <= 3
    assert page.locator("#warnings li").all_inner_texts() == list(result.warnings or ["None."])
    assert page.locator(".map .is-load").count() == len(result.scenario.network.loads)
    assert all(words in page.locator("#charts").text_content() for words in charted)
    assert "nan" not in page.locator("body").inner_text().lower().split()
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1000})
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.locator(".controls").is_hidden()
    assert page.pdf(format="A4").count(b"/Type /Page\n") in range(1, 7)


@pytest.mark.slow
def test_bus_6_is_legible_without_zoom_or_script(opened):
    plan = planner.place("rbts-bus6-switches")
    page = opened(plan, java_script_enabled=False)
    shown = page.locator(".labels .z0 text")
    assert {*plan.loads["id"], *plan.devices["branch"], "TIE1"} <= {*shown.all_text_contents()}
    boxes = shown.evaluate_all(BOXES)
    assert min(box["height"] for box in boxes) >= 10
    assert max(overlap(*pair) for pair in combinations(boxes, 2)) < 2
    symbols = page.locator(".map .symbol").evaluate_all(BOXES)
    large = [box for box in symbols if box["width"] > 5]
    assert max(overlap(*pair) for pair in combinations(large, 2)) < 2
    assert page.locator(".map .open-tie").count() == 1
    legend = " ".join(page.locator(".legend").all_inner_texts())
    assert all(word in legend for word in ("Proposed", "pole-top", "Existing", "fuse", "tie"))


@pytest.mark.slow
def test_loads_are_coloured_before_and_after(opened):
    page = opened(planner.place("rbts-bus6-switches"))

    def halves(load):
        parts = page.locator(f'g[data-name="{load}"] use')
        return parts.evaluate_all("all => all.map(e => getComputedStyle(e).fill)")

    def lightness(colour):
        return sum(map(int, colour[4:-1].split(",")))

    before, after = halves("LP7")
    assert lightness(after) > lightness(before)
    assert len(set(halves("LP1"))) == 1
    for view, colour in (("Before", before), ("After", after)):
        page.get_by_label(view, exact=True).check()
        assert halves("LP7") == [colour, colour]


@pytest.mark.slow
def test_a_schedule_shows_each_device_with_its_year(opened):
    result = planner.plan("eight-section-cable-growth")
    proposed = opened(result).locator(".map .proposed")
    names = proposed.evaluate_all("all => all.map(e => e.dataset.name)")
    years = map(int, proposed.locator(".year").all_text_contents())
    assert sorted(zip(names, years, strict=True)) == sorted(
        zip(result.schedule["branch"], result.schedule["year"], strict=True)
    )


@pytest.mark.slow
def test_a_comparison_says_how_its_cases_differ(opened):
    page = opened(planner.compare("open-ring-transfer", sweep={"economics.years": [10, 25]}))
    assert "in years=25: economics.years\t25" in page.locator("#assumptions").inner_text()
    assert "in both cases" in page.locator("#recommendation").inner_text()


@pytest.mark.slow
def test_zooming_dragging_and_finding(opened):
    page = opened(planner.evaluate("rbts-bus6"))

    def apart():
        return middle(page, "LP19")[0] - middle(page, "LP18")[0]

    whole, size = apart(), page.locator('g[data-name="LP18"]').bounding_box()["width"]
    assert page.locator(".labels .z1").first.is_hidden()
    page.get_by_label("Zoom in").click()
    assert apart() == pytest.approx(2 * whole, abs=1)
    assert page.locator('g[data-name="LP18"]').bounding_box()["width"] == pytest.approx(size, abs=1)
    assert page.locator(".labels .z1").first.is_visible()
    start = middle(page, "LP18")
    page.mouse.move(500, 600)
    page.mouse.down()
    page.mouse.move(560, 640)
    page.mouse.up()
    assert middle(page, "LP18") == pytest.approx((start[0] + 60, start[1] + 40), abs=1)
    page.get_by_text("Whole", exact=True).click()
    assert apart() == pytest.approx(whole)
    page.get_by_placeholder("Find a name").fill("lp26")
    page.keyboard.press("Enter")
    frame = page.locator(".map").bounding_box()
    centre = (frame["x"] + frame["width"] / 2, frame["y"] + frame["height"] / 2)
    assert middle(page, "LP26") == pytest.approx(centre, abs=8)


@pytest.mark.slow
def test_coordinates_are_used_with_north_up_and_one_scale(opened, tmp_path):
    case = two_sections()
    case.tables["buses"] = rows("id x y", "S 0 0", "A 100 0", "B 300 100")
    page = opened(planner.evaluate(case.load(tmp_path)))
    (left, low), (right, high) = middle(page, "LA"), middle(page, "LB")
    assert right - left == pytest.approx(2 * (low - high), rel=0.01)
    assert "schematic" not in page.locator("#diagram").inner_text()


@pytest.mark.slow
def test_users_text_stays_text(opened, tmp_path):
    names = ["<script>alert(1)</script>", '"><img src=x onerror=alert(2)>', "$x^$ &amp; {{ 1 }}"]
    case = two_sections()
    case.tables["loads"][0]["id"], case.tables["loads"][1]["id"] = names[0], "変電所\u202e"
    case.tables["branches"][1]["id"] = names[1]
    case.tables["branches"][0]["feeder"] = case.scenario["equipment"][0]["name"] = names[2]
    case.scenario["description"] = "</title></style></svg><b>bold</b>"
    page = opened(planner.place(case.load(tmp_path), count=3))
    assert (page.locator("script").count(), page.locator("img, b").count()) == (1, 0)
    tables = page.locator("#tables").inner_text()
    assert all(name in tables for name in (*names, "変電所\\u202e"))
    assert names[2] in page.locator("#charts").text_content()
    assert names[0] in page.locator(".labels").text_content()


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="needs the IEEE 8500-node feeder")
def test_the_8500_node_feeder_is_usable(opened, tmp_path):
    script = DATA / "opendss" / "ieee8500" / "Run_RecloserSiting.DSS"
    result = planner.evaluate(planner.import_network(script, tmp_path / "feeder").scenario)
    page = opened(result)
    assert (tmp_path / "report.html").stat().st_size < 4e6
    # The source and the eight largest loads.
    assert page.locator(".labels .z0").count() == 9
    page.get_by_placeholder("Find a name").fill(name := result.loads["id"][500])
    page.keyboard.press("Enter")
    assert page.locator("output").inner_text().startswith(name)
    assert page.locator(".found").bounding_box()["width"] > 10
