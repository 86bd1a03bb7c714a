"""The dashboard and the report in a real browser."""

import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

import gridgames as gg
from gridgames.experiments.text import numbers

playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
expect = playwright.expect
SCRIPT = "<script>alert(1)</script>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("there is no Chromium or Chrome on PATH")
    expect.set_options(timeout=90_000)
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=QUIET)


@contextmanager
def visiting(browser, url):
    """A page that may ask for nothing outside `url`, and may open no dialog."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 1000}), []
    page.set_default_timeout(90_000)
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.route(
        lambda asked: not asked.startswith(url),
        lambda route: (trouble.append(route.request.url), route.abort()),
    )
    page.goto(url)
    yield page
    page.close()
    assert not trouble


@contextmanager
def dashboard(*arguments):
    command = [sys.executable, "-m", "gridgames", "dashboard", "--port", "0", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            yield next(found[0] for line in server.stderr if (found := re.search(r"http\S+", line)))
        finally:
            server.kill()


def test_the_report_needs_no_network_and_keeps_names_as_text(browser, market, tmp_path):
    game = gg.load_game(market, first=SCRIPT)
    gg.save_result(gg.compare(game, ["stackelberg", "planner"]), tmp_path)
    with visiting(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("body > :first-child")).to_contain_text("loses 506.2")
        expect(page.get_by_role("cell", name=SCRIPT, exact=True).first).to_be_visible()
        assert page.locator("img").evaluate("image => image.naturalWidth") > 0
        assert page.locator("script").count() == 0


def test_the_dashboard_shows_what_a_script_computes(browser, market):
    pytest.importorskip("solara", reason="the dashboard extra is not installed")

    def shows(demand, played):
        game = gg.load_game(market, demand=demand, first=SCRIPT)
        path = gg.solve(game, "nash", max_rounds=2).trajectory["rival", "output"]
        others = [gg.solve(game, c).decision("rival", "output") for c in ("stackelberg", "planner")]
        expect(page.locator(".headline")).to_have_text(f"duopoly, nash, round {played}: playing")
        cells = page.locator(".figures tr", has_text="rival.output").locator("td")
        expect(cells).to_have_text(["rival.output", *numbers([path[played], *others])])

    def press(name):
        page.get_by_role("button", name=name).click()

    opening = [market, "--set", "demand=73.3", "--set", f"first={SCRIPT}"]
    with dashboard(*opening) as url, visiting(browser, url) as page:
        assert url.startswith("http://127.0.0.1:")
        shows(73.3, 0)
        demand = page.locator(".parameter-demand input[type=text]")
        expect(demand).to_have_value("73.3")
        expect(page.get_by_role("cell", name=f"{SCRIPT}.output")).to_be_visible()
        page.locator(".parameter-demand [role=slider]").press("End")
        expect(demand).to_have_value("150")
        shows(150, 0)
        for _ in range(2):
            for played in (1, 2):
                press("Step")
                shows(150, played)
            press("Reset")
            shows(150, 0)
        page.locator(".game").get_by_text("sweep_game.py").click(force=True)
        page.locator(".v-list-item", has_text="hardening").click()
        expect(page.locator(".headline")).to_have_text("hardening, nash, round 0: playing")
        press("▶")
        expect(page.locator(".headline")).to_contain_text("converged")
        expect(page.locator(".figures tr", has_text="utility.payoff")).to_contain_text("84,147,901")
        expect(page.locator("img.paths")).to_be_visible()
