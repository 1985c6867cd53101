"""The reports as Chromium lays them out."""

import shutil
from xml.etree import ElementTree

import pytest
from playwright.sync_api import sync_playwright

import gpumotif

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
    return folder


@pytest.mark.parametrize("width", [360, 1400])
@pytest.mark.parametrize("kind", ["result", "clustering", "enriched", "known"])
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
