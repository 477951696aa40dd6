"""picks.html in a real browser."""

import shutil

import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.wait import WebDriverWait
from shot_records import SHOTS, line_records, traces_at

from ftt_dolfinx import pick
from ftt_dolfinx.picking.corrections import read_corrections

HOSTILE = '=<img src=x>, "a" <!--.sgy'

pytestmark = [
    pytest.mark.long,
    pytest.mark.skipif(not shutil.which("chromedriver"), reason="needs Chromium and its driver"),
    pytest.mark.filterwarnings("ignore:The trigger"),
]


@pytest.fixture
def browser(tmp_path):
    options = webdriver.ChromeOptions()
    for flag in ("--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1300,900"):
        options.add_argument(flag)
    options.add_experimental_option("prefs", {"download.default_directory": str(tmp_path)})
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def test_a_person_corrects_picks_with_mouse_and_keys(browser, tmp_path):
    paths = line_records(
        tmp_path, lambda number, traces: traces_at(SHOTS[2], 0.03) if number == 2 else traces
    )
    paths[2] = paths[2].rename(tmp_path / HOSTILE)
    before = pick(paths, out=tmp_path / "out")
    browser.get((tmp_path / "out" / "picks.html").as_uri())
    canvas = browser.find_element("id", "gather")

    def status():
        return browser.find_element("id", "status").text

    def press(*keys):
        ActionChains(browser).send_keys(*keys).perform()

    def picture():
        return browser.execute_script("return arguments[0].toDataURL()", canvas)

    assert browser.find_element("css selector", "nav button").text.startswith(HOSTILE)
    assert not browser.find_elements("tag name", "img")
    pictures = {picture()}
    for key in "+z":
        press(key)
        pictures.add(picture())
    assert len(pictures) == 3
    press("x", Keys.LEFT * 16, Keys.RIGHT, Keys.DOWN, Keys.DOWN, Keys.RIGHT, Keys.DELETE)
    assert status().startswith("Channel 3: no pick. Corrections: 2")
    press(Keys.RIGHT, Keys.DELETE, Keys.ENTER)
    assert "no pick" not in status()
    ActionChains(browser).key_down(Keys.CONTROL).send_keys("zz").key_up(Keys.CONTROL).perform()
    assert "Corrections: 2" in status()
    ActionChains(browser).move_to_element(canvas).click_and_hold().move_by_offset(0, -20).release().perform()
    channel, time = status().replace(":", "").split()[1:3]
    ActionChains(browser).move_by_offset(200, 0).context_click().perform()
    assert "no pick. Corrections: 4, not yet saved" in status()
    browser.find_element("id", "undo").click()
    browser.find_element("id", "save").click()
    saved = tmp_path / "corrections.csv"
    WebDriverWait(browser, 20).until(lambda _: saved.exists() and saved.stat().st_size)
    assert not [each for each in browser.get_log("browser") if each["level"] == "SEVERE"]

    corrections = read_corrections(saved)
    assert corrections[HOSTILE, int(channel)] == pytest.approx(float(time) / 1e3, abs=1e-5)
    assert np.isnan(corrections[HOSTILE, 3])
    after = pick(paths, out=tmp_path / "out", corrections=saved)
    moved = [
        each.times[(each.sources[:, 0] == SHOTS[2]) & (each.receivers[:, 0] == 3)] for each in (before, after)
    ]
    assert moved[1] - moved[0] == pytest.approx([1e-3], abs=2e-5)
    assert len(after) == len(before) - 1
