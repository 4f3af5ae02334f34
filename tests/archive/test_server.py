"""`hwrc serve`, through HTTP and in Chromium."""

import http.client
import os
import re
import shutil
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from samples import LINES, page

import hwrc

pytestmark = pytest.mark.slow
SCRIPT = "<script>window.hacked = 1</script><img src=x onerror=window.hacked=1> Zebulon"


@pytest.fixture
def server(box, hwrc_process):
    command = [*hwrc_process, "serve", "box.hwrc", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        process.address = process.stdout.readline().strip()
        process.origin, _, process.token = process.address.partition("/?token=")
        yield process
        process.kill()


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def tab(browser, server):
    tab, faults = browser.new_page(), []
    expect.set_options(timeout=30_000)
    tab.on("pageerror", lambda error: faults.append(error))
    tab.on("request", lambda r: r.url.startswith(server.origin) or faults.append(r.url))
    tab.goto(server.address)
    expect(tab.locator("h1")).to_have_text("3 pages")
    yield tab
    tab.close()
    assert faults == []


def ask(server, path, method="GET", body=None, **headers):
    connection = http.client.HTTPConnection(urlsplit(server.address).netloc)
    headers = {"Cookie": f"hwrc-{connection.port}={server.token}"} | headers
    connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
    response = connection.getresponse()
    return response.status, response.read()


def test_only_our_own_page_is_answered(server):
    assert server.address.startswith("http://127.0.0.1:")
    put = "/api/lines/1", "PUT", '{"text": "forged"}'
    json, port = {"Content_Type": "application/json"}, urlsplit(server.address).port
    for headers in (
        {"Host": f"example.test:{port}"},
        {"Origin": "http://example.test"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
        {"Cookie": ""},
        {"Cookie": f"hwrc-{port}={server.token[:-1]}"},
        {"Sec_Fetch_Site": "same-site"},
    ):
        assert (
            ask(server, *put, **json, **headers)[0]
            == ask(server, "/api/pages", **headers)[0]
            == 403
        )
    assert ask(server, *put, Content_Type="text/plain")[0] == 415
    assert hwrc.Archive("box.hwrc").search("forged", min_score=0) == []
    assert ask(server, *put, **json, Origin=server.origin)[0] == 200
    for path in (
        "/box.hwrc",
        "/static/../app.py",
        "/static/%2e%2e/app.py",
        f"/api/pages/{2**64}/picture",
        "/api/lines/99/picture",
    ):
        assert ask(server, path)[0] == 404


def test_only_the_scan_that_was_read_is_shown(server):
    assert ask(server, "/api/pages/1/picture")[1].startswith(b"\xff\xd8")
    page(30).save("scans/a.jpg")
    assert b"scans/a.jpg: the scan has changed" in ask(server, "/api/lines/1/picture")[1]
    os.remove("scans/a.jpg")
    assert b"scans/a.jpg: No such file" in ask(server, "/api/pages/1/picture")[1]
    assert LINES[0].encode() in ask(server, "/api/pages/1")[1]


def test_search_correct_and_reload_by_keyboard(tab, server):
    tab.keyboard.type("margarit\n")
    first = tab.locator(".line").first
    expect(first.locator("textarea")).to_have_value(re.compile("Margaret"))
    expect(first.locator(".match")).to_be_visible()
    tab.wait_for_function("() => document.querySelector('.line img').naturalWidth > 500")
    tab.keyboard.press("Shift+Tab")
    tab.keyboard.press("Enter")
    expect(tab.locator("h1")).to_have_text("scans/b.tif, page 2")
    tab.keyboard.press("Control+a")
    tab.keyboard.type(SCRIPT + "\n")
    expect(tab.locator("textarea").nth(1)).to_be_focused()
    expect(tab.locator("polygon").nth(1)).to_have_class("current")
    tab.keyboard.press("Alt+x")
    expect(tab.locator(".status")).to_have_text(["checked", "removed", ""])

    tab.reload()
    expect(tab.locator(".status")).to_have_text(["checked", "removed", ""])
    expect(tab.locator("#progress")).to_have_text("2 of 11 lines checked")
    tab.keyboard.press("Control+k")
    tab.keyboard.type("zebulon\n")
    expect(tab.locator("h1")).to_contain_text("zebulon")
    expect(first.locator("textarea")).to_have_value(SCRIPT)
    assert tab.evaluate("window.hacked") is None
    server.kill()
    assert hwrc.Archive("box.hwrc").search("zebulon")[0].text == SCRIPT


def test_the_queue_starts_with_the_least_confident_line_and_ends(tab):
    lines = [line for found in hwrc.Archive("box.hwrc").pages() for line in found.lines]
    tab.get_by_text("Check unsure lines").click()
    expect(tab.locator("textarea").first).to_have_value(
        min(lines, key=lambda line: line.confidence).text
    )
    for _ in lines:
        tab.keyboard.press("Enter")
    expect(tab.locator("h1")).to_have_text("Every line is checked")


def test_a_correction_that_was_not_saved_says_so_and_stays(tab, server):
    tab.get_by_text("scans/a.jpg").click()
    expect(tab.locator("textarea").first).to_be_focused()
    server.kill()
    server.wait()
    tab.keyboard.type("typed \n")
    expect(tab.get_by_role("alert")).to_contain_text("Not saved")
    expect(tab.locator(".status").first).to_have_text("not saved")
    expect(tab.locator("textarea").first).to_have_value(re.compile("typed"))
