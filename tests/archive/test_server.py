"""`hwrc serve`, through HTTP and in Chromium."""

import http.client
import os
import re
import shutil
import subprocess
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from samples import LINES, jpeg, page

import hwrc
from hwrc._archive.database import Database
from hwrc._archive.pages import load_lines, save_lines
from hwrc._formats import FORMATS

pytestmark = pytest.mark.slow
SCRIPT = "<script>window.hacked = 1</script><img src=x onerror=window.hacked=1> Zebulon"


@pytest.fixture
def archive_name():
    return "box.hwrc"


@pytest.fixture
def server(box, hwrc_process, archive_name):
    command = [*hwrc_process, "serve", archive_name, "--no-browser"]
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
    tab.on("request", lambda r: server.origin in r.url[:40] or faults.append(r.url))
    tab.goto(server.address)
    expect(tab.locator("h1")).to_have_text(re.compile("3 pages|empty"))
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


def stored_texts(name="box.hwrc"):
    return [line.text for line in next(hwrc.Archive(name).pages()).lines]


def expect_texts(tab, texts):
    fields = tab.locator("textarea")
    expect(fields).to_have_count(len(texts))
    for at, text in enumerate(texts):
        expect(fields.nth(at)).to_have_value(text)


def test_lines_are_split_joined_moved_and_set_in_cells_and_stay_so(tab, hwrc_command):
    def use(tool, line, cursor=0):
        field = tab.locator("textarea").nth(line)
        field.focus()
        field.evaluate("(field, at) => field.setSelectionRange(at, at)", cursor)
        tab.get_by_role("button", name=tool, exact=True).click()

    tab.get_by_text("scans/a.jpg").click()
    tab.locator("textarea").first.fill("The Letter came in the evening")
    tab.keyboard.press("Enter")
    expect(tab.locator(".status").first).to_have_text("checked")
    use("Split", 0, len("The Letter "))
    expect_texts(tab, ["The Letter", "came in the evening", *LINES[1:]])
    use("Split", 2, len("and we"))
    expect_texts(
        tab, ["The Letter", "came in the evening", "and we", "read it together", *LINES[2:]]
    )
    use("Join", 2)
    expect_texts(tab, ["The Letter", "came in the evening", *LINES[1:]])
    use("Move up", 4)
    expected = ["The Letter", "came in the evening", LINES[1], LINES[3], LINES[2]]
    expect_texts(tab, expected)
    for line in (0, 1):
        tab.locator("textarea").nth(line).focus()
        tab.get_by_label("Row").fill("1")
        tab.get_by_label("Column").fill(str(line + 1))
        tab.get_by_role("button", name="Set cell").click()
        expect(tab.locator("td")).to_have_count(line + 1)

    assert hwrc_command("read", "scans", "-o", "box.hwrc", "--overwrite").exit_code == 0
    tab.reload()
    expect_texts(tab, expected)
    assert hwrc_command("convert", "box.hwrc", "--format", "csv").stdout.startswith(
        "scans/a.jpg,1,1,The Letter,came in the evening\n"
    )
    for _ in range(6):
        with tab.expect_response("**/layout"):
            tab.get_by_role("button", name="Undo").click()
    expect(tab.get_by_role("button", name="Undo")).to_be_disabled()
    assert stored_texts() == ["The Letter came in the evening", *LINES[1:]]


def test_a_line_that_was_missed_is_drawn_and_read(tab, hwrc_command):
    missed = next(hwrc.Archive("box.hwrc").pages()).lines[1]
    with Database("box.hwrc").writing() as db:
        save_lines(db, 1, [line for line in load_lines(db, 1) if line.id != 2])
    tab.get_by_text("scans/a.jpg").click()
    tab.get_by_role("button", name="Draw a line").click()
    shown = tab.locator(".scan svg").bounding_box()
    left, top, right, bottom = (shown["width"] / page().width * side for side in missed.box)
    tab.mouse.move(shown["x"] + left - 4, shown["y"] + top - 4)
    tab.mouse.down()
    tab.mouse.move(shown["x"] + right + 4, shown["y"] + bottom + 4)
    tab.mouse.up()
    expect_texts(tab, LINES)
    hwrc_command("read", "scans", "-o", "box.hwrc", "--overwrite")
    assert stored_texts() == LINES
    tab.get_by_role("button", name="+").click()
    assert tab.locator(".scan svg").bounding_box()["width"] == pytest.approx(
        1.5 * shown["width"], 0.05
    )


def test_a_stale_tab_meets_a_conflict(tab, browser, server):
    tab.get_by_text("scans/a.jpg").click()
    other = browser.new_page()
    other.goto(f"{server.address}#/page/1")
    expect_texts(other, LINES)
    for line in (0, 1):
        tab.locator("textarea").nth(line).fill(f"mine {line}")
        tab.keyboard.press("Enter")
        expect(tab.locator(".status").nth(line)).to_have_text("checked")
    other.locator("textarea").first.fill("stale")
    other.keyboard.press("Enter")
    expect(other.get_by_role("alert")).to_contain_text("someone has changed line 1 to: mine 0")
    other.locator("textarea").first.press("Escape")
    other.get_by_role("button", name="Move down").click()
    expect(other.get_by_role("alert")).to_contain_text("someone has changed this page")
    expect_texts(other, ["mine 0", "mine 1", *LINES[2:]])
    other.close()
    assert stored_texts() == ["mine 0", "mine 1", *LINES[2:]]


@pytest.mark.parametrize("archive_name", ["new.hwrc"])
def test_a_photograph_is_dropped_read_and_downloaded(tab, server):
    files = [("a.jpg", jpeg(page())), ("a.jpg", jpeg(page(40))), ("bad.jpg", b"no image")]
    tab.locator("input[type=file]").set_input_files(
        [{"name": name, "mimeType": "image/jpeg", "buffer": data} for name, data in files]
    )
    expect(tab.locator("h1")).to_have_text("2 pages")
    expect(tab.get_by_role("alert")).to_contain_text("bad.jpg: not an image")
    assert sorted(os.listdir("new-scans")) == ["a-2.jpg", "a.jpg"]
    with tab.expect_download() as started:
        tab.get_by_role("button", name="text", exact=True).click()
    assert started.value.suggested_filename == "new.txt"
    assert started.value.path().read_text().splitlines() == 2 * LINES
    assert [ask(server, f"/api/export/{name}")[0] for name in FORMATS] == [200] * len(FORMATS)
    assert ask(server, "/api/scans?name=b.jpg", "PUT", files[0][1], Cookie="")[0] == 403
    assert ask(server, "/api/scans?name=../../b.jpg", "PUT", jpeg(page(30)))[0] == 200
    assert len(os.listdir("new-scans")) == 3
