"""The reports as Chromium lays them out."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

import gpumotif
from gpumotif.model.motif import format_power
from tests import samples

Image = pytest.importorskip("PIL.Image")
sync_playwright = pytest.importorskip("playwright.sync_api").sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("google-chrome")
HOSTILE = "<script>alert(1)</script>" + "W" * 120

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture(scope="module")
def reports(tmp_path_factory):
    folder, pattern = tmp_path_factory.mktemp("reports"), "TTGACA[15,19]TATAAT"
    (made,) = gpumotif.generate(
        count=30, sequence_length=200, motif=pattern, reverse_probability=0.5
    )
    sequences = {HOSTILE + name: text for name, text in made.sequences.items()}
    motifs = {HOSTILE: pattern, "short": "GATTA", "long": "TTGACAN[1,30]N" + "N" * 40}
    gpumotif.scan(sequences, motif=motifs, device="cpu", output=folder / "result")
    gpumotif.cluster(motifs, device="cpu", output=folder / "clustering")
    gpumotif.enrich(sequences, motif=motifs, device="cpu", output=folder / "enriched")
    gpumotif.find(sequences, known=motifs, motifs=1, device="cpu", output=folder / "known")
    gpumotif.compare(motifs, motifs, output=folder / "compared")
    gpumotif.vote(
        sequences, [folder / "result", folder / "known"], device="cpu", output=folder / "voted"
    )
    return folder


@pytest.fixture(scope="module")
def wide_report(tmp_path_factory):
    """Two motifs of 30 columns, with every column that the table can have."""
    folder = tmp_path_factory.mktemp("wide")
    rng = np.random.default_rng(0)
    words = [samples.random_text(rng, 30) for _ in range(2)]
    texts = [
        samples.random_text(rng, 40 + at % 9)
        + samples.mutated(rng, words[at % 3 // 2], 4)
        + samples.random_text(rng, 50 - at % 9)
        for at in range(200)
    ]
    control = [samples.random_text(rng, 120) for _ in range(200)]
    known = {"a factor with a long name": words[0][4:] + "ACGTAC", "other": words[1][:12]}
    gpumotif.find(texts, control=control, known=known, device="cpu", output=folder)
    return folder / "report.html"


@pytest.mark.parametrize("width", [800, 1920])
def test_nothing_is_cut_off_beside_wide_motifs(width, browser, wide_report):
    page = browser.new_page(viewport={"width": width, "height": 1000})
    page.goto(wide_report.as_uri())
    first = gpumotif.load(wide_report.parent).motifs[0]
    assert len(first.matrix) >= 30
    facts = page.locator(".motif").first.inner_text()
    for text in (
        format_power(first.log10_e_value),
        "Share",
        "Control share",
        "Fold",
        "Position",
        "long_name",
    ):
        assert text in facts.replace("long name", "long_name")
    outside = page.evaluate("""() => [...document.querySelectorAll("section *:not(svg *)")].filter(node => {
        const own = node.getBoundingClientRect(), frame = node.closest("section").getBoundingClientRect();
        return own.right > frame.right || (node.matches("dd") && own.height > 30);
    }).map(node => node.outerHTML.slice(0, 80))""")
    assert outside == []
    assert page.locator(".motif svg").first.bounding_box()["y"] < 500


def test_the_known_match_stands_beneath_the_same_letters(browser, wide_report):
    page = browser.new_page()
    page.goto(wide_report.as_uri())
    tall = """svg => [":scope > path[fill-rule]", ":scope > g > path[fill-rule]"].map(row =>
        [...svg.querySelectorAll(row)].filter(it => it.getBoundingClientRect().height > 15)
        .map(it => Math.round(it.getBoundingClientRect().x) + it.getAttribute("fill")))"""
    ours, theirs = page.locator(".motif svg").first.evaluate(tall)
    assert len(set(ours) & set(theirs)) >= 25


def test_chance_motifs_come_under_their_own_heading(browser, wide_report):
    page = browser.new_page()
    page.goto(wide_report.as_uri())
    significant, chance = page.inner_text("#overview").split("Not significant")
    motifs = gpumotif.load(wide_report.parent).motifs
    assert {motif.e_value < 0.05 for motif in motifs} == {True, False}
    for motif in motifs:
        assert motif.pattern in (significant if motif.e_value < 0.05 else chance)


@pytest.mark.parametrize("name", ["logo-1", "positions-1", "map"])
def test_a_png_has_what_the_svg_has(name, browser, wide_report):
    page = browser.new_page()
    page.goto(wide_report.as_uri())
    paths = []
    for suffix in ("svg", "png"):
        with page.expect_download() as download:
            page.click(f"a[download='{name}.{suffix}']")
        paths.append(download.value.path())
    svg = ElementTree.parse(paths[0]).getroot()
    axis = {
        "logo-1": "position",
        "positions-1": "letters from the centre",
        "map": "letters from the start",
    }
    assert axis[name] in "".join(svg.itertext())
    ink = np.array(Image.open(paths[1]).convert("L")) < 200
    assert ink.shape[1] / ink.shape[0] == pytest.approx(
        float(svg.get("width")) / float(svg.get("height")), rel=0.02
    )
    assert ink[-35:].any()  # the last line is text


@pytest.mark.parametrize("width", [360, 1400])
@pytest.mark.parametrize("kind", ["result", "clustering", "enriched", "known", "compared", "voted"])
def test_a_report_fits_the_window_and_runs_and_fetches_nothing(kind, width, browser, reports):
    page, events = browser.new_page(viewport={"width": width, "height": 800}), []
    address = (reports / kind / "report.html").as_uri()
    page.on("request", lambda request: events.append(request.url))
    for event in ("dialog", "pageerror", "console"):
        page.on(event, events.append)
    page.goto(address)
    assert events == [address]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert HOSTILE in page.inner_text("body")
    for closed in page.locator("details:not([open]) > summary").element_handles():
        closed.click()
    pictures = [picture.bounding_box() for picture in page.locator("svg[aria-label]").all()]
    assert pictures
    assert [box for box in pictures if box["width"] < 20 or box["height"] < 10] == []


def test_labels_lie_within_their_maps(browser, reports):
    page = browser.new_page()
    page.goto((reports / "result" / "report.html").as_uri())
    bounds = "nodes => nodes.map(node => node.getBBox().x)"
    lefts = page.eval_on_selector_all("svg[aria-label^='Map of'] text", bounds)
    assert len(lefts) > 30
    assert min(lefts) >= 0


@pytest.mark.parametrize("name", ["map.svg", "logo-1.svg"])
def test_a_picture_can_be_saved(name, browser, reports):
    page = browser.new_page()
    page.goto((reports / "result" / "report.html").as_uri())
    with page.expect_download() as download:
        page.click(f"a[download='{name}']")
    root = ElementTree.parse(download.value.path()).getroot()
    assert root.tag == "{http://www.w3.org/2000/svg}svg"
    assert sum("fill" in shape.attrib for shape in root.iter()) > 10


def test_the_table_leads_to_each_motif(browser, reports):
    page = browser.new_page(viewport={"width": 1400, "height": 500})
    page.goto((reports / "result" / "report.html").as_uri())
    assert page.locator("#motif-1").bounding_box()["y"] > 500
    page.click("a[href='#motif-1']")
    assert -1 <= page.locator("#motif-1").bounding_box()["y"] < 100
