"""The report of a real run, in a browser."""

import io

import numpy as np
from matplotlib.image import imread
from playwright.sync_api import expect


def colours_in(element):
    return len(np.unique((imread(io.BytesIO(element.screenshot()))[..., :3] * 15).round().reshape(-1, 3), axis=0))


def test_the_report_works_with_no_request_and_no_error(browser, finished):
    page, address, requests, errors = browser.new_page(), (finished / "results/report.html").as_uri(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: message.type == "error" and errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    headings = page.locator("h2").all_inner_texts()
    assert [headings[0][:8], headings[1], headings[-1]] == ["Forecast", "Warnings", "Inputs, parameters and versions"]
    assert page.evaluate("[...document.images].every((each) => each.naturalWidth > 1000)")

    expect(page.locator(".slices").last).to_contain_text("the top and the base that the model uses")
    slices = page.locator(".slices").first
    expect(slices.locator("output")).to_have_text("Inline 124")
    seen = {slices.locator(".stack:visible").screenshot()}
    for act in (
        lambda: slices.get_by_label("Position").press("ArrowRight"),
        lambda: slices.get_by_label("Faults").uncheck(),
        lambda: slices.get_by_label("Horizons").uncheck(),
        lambda: slices.get_by_label("Direction").select_option("Time slices"),
    ):
        act()
        seen.add(slices.locator(".stack:visible").screenshot())
    assert len(seen) == 5
    expect(slices.locator("output")).to_have_text("1760 ms")

    assert page.locator(".scene").count() == 2
    for scene in page.locator(".scene").all():
        scene.scroll_into_view_if_needed()
        scene.locator(".modebar").wait_for(state="attached")
        assert colours_in(scene.locator("canvas").first) > 60
    page.close()
    assert [each for each in requests if not each.startswith(("data:", "blob:"))] == [address]
    assert errors == []
