"""The page in headless Chromium."""

import re
import shutil
from contextlib import contextmanager
from dataclasses import replace

import nengo
import numpy as np
import pytest

from spikeloom.mapper.ir.storage import load_image
from spikeloom.reports.content import ReportContent
from spikeloom.reports.page import as_html
from spikeloom.reports.report import Report
from spikeloom.results import report_mapping
from tests.running import on_chip
from tests.toolchain.page.folders import FORMULA, MARKUP, MATHS, TROUBLED, TROUBLED_MODEL, spikeloom

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    path = next(found, None) or pytest.skip("Chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture(scope="module")
def page_file(verified, tmp_path_factory):
    path = tmp_path_factory.mktemp("html") / "report.html"
    spikeloom("report", verified, "--html", path)
    return path


@pytest.fixture(scope="module")
def data(verified):
    return spikeloom("report", verified, "--json")


@contextmanager
def opened(browser, path):
    """Fails if the page says anything in the console, or asks for anything but itself."""
    page, complaints, requests = browser.new_page(offline=True), [], []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    yield page
    page.close()
    assert not complaints
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]


@pytest.fixture
def page(browser, page_file):
    with opened(browser, page_file) as page:
        page.wait_for_selector("body[data-ready]")
        yield page


def cells(rows):
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def test_the_first_screen_answers_and_the_figures_load(page, data):
    answers = page.locator(".answer strong")
    assert answers.all_inner_texts()[:5] == [
        "Yes",
        "Yes",
        "Yes",
        "1",
        f"{data['power']['machine']:.3g} W",
    ]
    expect(answers.last).to_be_in_viewport()
    assert (
        page.locator(".chip").count() == 4 and page.locator("circle.core").count() == data["cores"]
    )
    assert page.locator("circle.fault").count() == 1
    widths = page.locator("figure img").evaluate_all("all => all.map(i => i.naturalWidth)")
    assert len(widths) == 4 and all(widths)


def test_a_click_shows_a_chips_cores_and_its_table(page, data, verified):
    placement = load_image(verified).image.placement
    for chip in np.unique(placement.chip):
        x, y = placement.machine.xy[chip]
        page.click(f'[data-chip="{x},{y}"]')
        cores = [core for core in data["core_details"] if (core["x"], core["y"]) == (x, y)]
        expect(page.locator("#inspector details.core")).to_have_count(len(cores))
        shown = page.locator("#inspector details.core").last
        shown.locator("summary").click()
        page.click("#router summary")
        page.wait_for_selector("#router table")
        rows = cells(shown.locator("tr"))
        for use in "holds", "cycles", "dtcm", "sdram":
            for name, amount in cores[-1][use].items():
                assert [name.replace("\x1b", r"\x1b"), f"{amount:,}"] in rows

        tables, entries = placement.tables, []
        for key, mask, links, numbers in cells(page.locator("#router tr"))[1:]:
            bits = [["E", "NE", "N", "W", "SW", "S"].index(link) for link in links.split()]
            bits += [6 + int(number) for number in numbers.split()]
            entries.append([int(key, 16), int(mask, 16), sum(1 << bit for bit in bits)])
        stored = np.column_stack([tables.key, tables.mask, tables.route[:, 0]])
        assert entries == stored[tables.start[chip] : tables.start[chip + 1]].tolist()


def test_a_search_lights_where_a_label_lives_and_its_trees(page, data):
    def lit():
        return page.locator(".chip.found").evaluate_all("all => all.map(c => c.dataset.chip)")

    def links():  # each is drawn in two halves
        return page.locator(".tree").evaluate_all("a => a.map(p => p.getAttribute('d')).join('')")

    page.fill("#search", "_LAST")
    page.locator("#found").get_by_role("button", name="_last", exact=True).click()
    homes = {f"{c['x']},{c['y']}" for c in data["core_details"] if "_last" in c["holds"]}
    assert set(lit()) == homes and len(homes) == 1
    assert page.locator("circle.core:not(.dim)").count() == 1

    every = set()
    for text in "->", MATHS, "spikes":  # each packet serves a connection or a probe
        page.fill("#search", text)
        every |= set(links().split("M"))
    assert len(every - {""}) == 2 * len(data["link_loads"]) > 0

    page.fill("#search", "nowhere")
    expect(page.locator("#found")).to_contain_text("No label")
    assert not lit() and not links()


def test_each_colouring_repaints_and_zoom_moves_the_view(page):
    seen = set()
    for button in page.locator("#colourings button").all():
        button.click()
        seen.add(page.inner_html("#mesh"))
    assert len(seen) == 7
    whole = page.get_attribute("#mesh", "viewBox")
    page.click("#zoom-in")
    assert page.get_attribute("#mesh", "viewBox") != whole
    page.click("#zoom-fit")
    assert page.get_attribute("#mesh", "viewBox") == whole


def test_labels_stay_text(page):
    page.fill("#search", MARKUP)
    expect(page.locator("#found")).to_contain_text(f"first -> {MARKUP}")
    expect(page.locator("#warnings")).to_contain_text(f"first -> {MARKUP}")
    expect(page.locator("#table-probes")).to_contain_text(MARKUP)
    expect(page.locator("#table-ports")).to_contain_text(FORMULA)
    assert page.locator("td b, #found li b").count() == 0 and page.locator("script").count() == 2


def test_every_warning_can_be_reached(browser, verified, tmp_path):
    image = load_image(verified).image
    image = replace(image, added_delays={f"{MARKUP}{i}": 1 for i in range(600)})
    content = ReportContent(MARKUP, Report(mapping=report_mapping(image)), image)
    (tmp_path / "many.html").write_text(as_html(content), "utf-8")
    with opened(browser, tmp_path / "many.html") as page:
        page.wait_for_selector("body[data-ready]")
        page.get_by_text("Added delays: 600 places").click()
        more = page.locator('[data-table="added-delays"]')
        while more.is_visible():
            more.click()
        rows = cells(page.locator("#table-added-delays tbody tr"))
        assert rows == [[label, "1"] for label in image.added_delays]
        assert page.inner_text("h1") == MARKUP


def test_a_notebook_shows_a_simulators_report(browser, tmp_path):
    with nengo.Network(seed=1, label='"quoted" & </iframe>') as net:
        nengo.Probe(nengo.Ensemble(30, 1, label="cells"))
    output = on_chip(net, 0.01).report._repr_html_()
    (tmp_path / "notebook.html").write_text(f'<meta charset="utf-8">{output}', "utf-8")
    with opened(browser, tmp_path / "notebook.html") as page:
        frame = page.frame_locator("iframe")
        frame.locator("body[data-ready]").wait_for()
        frame.locator("#search").fill("cells")
        expect(frame.locator(".chip.found")).to_have_count(1)
        frame.locator("nav a").last.click()
        expect(frame.locator("h1")).to_have_text(net.label)


@pytest.mark.parametrize("width", [320, 420, 800, 1280])
def test_nothing_is_clipped_at_any_width(page, width):
    page.set_viewport_size({"width": width, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    clipped = "all => all.filter(e => e.scrollWidth > e.clientWidth + 1).map(e => e.textContent)"
    assert (
        page.locator("#legend, #legend > *, .scroll:has(.wide), .answer").evaluate_all(clipped)
        == []
    )


def test_the_page_names_the_model_the_chips_and_what_is_estimated(page, data):
    expect(page.locator("#model")).to_have_text("model.py, seed 1")
    expect(page.locator("#verified-run")).to_contain_text("0.1 s with cycle timing")
    assert page.locator("#mesh text").all_text_contents() == ["0,0", "0,1", "1,0", "1,1"]
    watts = [float(row[1]) for row in cells(page.locator("#table-power tbody tr"))]
    assert sum(watts) == pytest.approx(data["power"]["machine"], rel=0.01)
    assert "link.latency" in page.locator(".answer .estimated").first.get_attribute("title")
    expect(page.get_by_role("button", name="Queue fill")).to_be_visible()


@pytest.fixture(scope="module")
def troubled(tmp_path_factory):
    """The page and the data of a machine with faults, in a run that is far too hurried."""
    root = tmp_path_factory.mktemp("troubled")
    (root / "model.py").write_text(TROUBLED_MODEL)
    (root / "target.toml").write_text(TROUBLED)
    spikeloom("map", root / "model.py", "--target", root / "target.toml", "-o", root / "image")
    hurried = "--time", 0.02, "--timing", "cycle", "--time-scale", 0.015
    spikeloom("run", root / "image", *hurried)
    page = root / "report.html"
    return page, spikeloom("report", root / "image", "--html", page, "--json")


@pytest.fixture
def troubled_page(browser, troubled):
    with opened(browser, troubled[0]) as page:
        page.wait_for_selector("body[data-ready]")
        yield page


def test_every_limit_is_in_the_panel_that_it_names(troubled_page, troubled):
    page, checked = troubled_page, 0
    assert troubled[1]["sdram_bytes"]["stored inputs"] > 0
    for name, when in ("run-limits", "in this run"), ("limits", "as planned"):
        for row in page.locator(f"#table-{name} tbody tr").all():
            ((resource, share, used, limit, where),) = cells(row)
            row.locator("button").click()
            chip = re.search(r"chip (\(.*?\))", where)[1]
            expect(page.locator("#inspector h2")).to_contain_text(f"Chip {chip}")
            assert page.evaluate("document.activeElement.closest('#inspector') !== null")
            if where.startswith("link"):
                heads, *links = cells(page.locator("#links tr"))
                (link,) = (link for link in links if link[0] == where.split()[1])
                assert link[heads.index(f"busy {when}")] == share
            else:
                part = "details[open]" if where.startswith("core") else ""
                usage = page.locator(f"#inspector {part} > .usage:has(th:text('{when}')) tr")
                assert [resource, f"{used} of {limit}", share] in cells(usage)
            checked += 1
    assert checked == 11


def test_the_tightest_limit_is_the_runs_when_its_cores_overran(troubled_page, troubled):
    worst = troubled[1]["busiest_core"]
    share = worst["used"] / worst["limit"]
    assert share > 1.5
    expect(troubled_page.locator(".answer.bad").last).to_contain_text(f"{share:.0%}")
    expect(troubled_page.locator(".answer").last).to_contain_text("in this run")


def test_drops_and_faults_are_on_the_map_in_different_colours(troubled_page, troubled):
    page, drops = troubled_page, troubled[1]["cycle_timing"]["drops"]
    expect(page.get_by_role("button", name="Drops")).to_have_attribute("aria-pressed", "true")
    places = {",".join(re.search(r"\((\d+), (\d+)\)", drop["where"]).groups()) for drop in drops}
    fills = page.locator(".chip").evaluate_all(
        "all => all.map(c => [c.dataset.chip, c.style.fill && getComputedStyle(c).fill])"
    )
    assert {chip for chip, fill in fills if fill} == places != set()
    expect(page.locator(".chip.dead")).to_have_css("fill", "rgb(0, 0, 0)")
    assert cells(page.locator("#table-faults tbody tr")) == [
        ["chip (1, 1)", "dead"],
        ["link N of chip (2, 0)", "dead"],
    ]
    page.click(f'[data-chip="{min(places)}"]')
    expect(page.locator("#inspector")).to_contain_text("dropped (")


def test_every_chip_can_be_reached_by_keyboard_and_by_its_coordinates(troubled_page):
    page, seen = troubled_page, []
    page.focus("#mesh")
    for key in ["ArrowDown"] * 2 + ["ArrowLeft"] * 2:
        page.keyboard.press(key)
    for key in ["Right", "Right", "Up", "Left", "Left", "Up", "Right", "Right", "Up"]:
        page.keyboard.press("Enter")
        seen.append(page.inner_text("#inspector h2:focus").splitlines()[0])
        page.keyboard.press("Escape")
        page.keyboard.press(f"Arrow{key}")
    assert sorted(seen) == [f"Chip ({x}, {y})" for x in range(3) for y in range(3)]
    for text, chip in ("2,1", "(2, 1)"), ("chip (0, 2)", "(0, 2)"), ("1 1", "(1, 1)"):
        page.fill("#search", text)
        page.keyboard.press("Enter")
        expect(page.locator("#inspector h2:focus")).to_contain_text(chip)
    expect(page.locator("#inspector")).to_contain_text("This chip: dead")
    page.fill("#search", "7,7")
    expect(page.locator("#found")).to_contain_text("no chip (7, 7)")


def test_the_dagger_unfolds_its_table(page):
    page.locator(".answer .estimated").first.click()
    expect(page.locator("#table-estimates")).to_be_in_viewport()


def test_further_rows_look_like_the_first(browser, verified, tmp_path):
    image = load_image(verified).image
    cycles = {f"purpose {i}": 100 for i in range(40)}
    mapping = report_mapping(image).model_copy(update={"planned_cycles": cycles})
    (tmp_path / "a.html").write_text(
        as_html(ReportContent("", Report(mapping=mapping), image)), "utf-8"
    )
    with opened(browser, tmp_path / "a.html") as page:
        page.wait_for_selector("body[data-ready]")
        page.click('[data-table="cycles"]')
        rows = cells(page.locator("#table-cycles tbody tr"))
        assert rows == [[purpose, "100", "3%"] for purpose in cycles]
