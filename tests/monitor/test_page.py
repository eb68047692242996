"""The page in Chromium, on one real session that `flowlab run --monitor` serves. The last test ends it."""

import os
import re
import socket
import subprocess
import sys
from types import SimpleNamespace

import psutil
import pytest

from flowlab.archive.session import Session
from tests.browser import PATIENCE_MS, browser  # noqa: F401
from tests.support import behind_launcher

expect = pytest.importorskip("playwright.sync_api", reason="needs the package playwright").expect

MARKUP = '<img src=x onerror="document.title=1"><b>dizzy</b> & "pale"'
ECG_GREEN = [62, 230, 115]
COLUMNS_IN = """([id, colour]) => {
    const canvas = document.getElementById(id), columns = new Set();
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    for (let i = 0; i < data.length; i += 4) {
        if (colour.every((level, k) => Math.abs(data[i + k] - level) < 60)) columns.add((i / 4) % canvas.width);
    }
    return [...columns].filter((x) => x > 0.15 * canvas.width).sort((a, b) => a - b);
}"""


def printed(process, pattern):
    return next(found[1] for line in process.stdout if (found := re.search(pattern, line)))


@pytest.fixture(scope="module")
def session(tmp_path_factory, browser):  # noqa: F811
    """The simulated subject's rate is over this limit, so the alarm stands throughout."""
    out = tmp_path_factory.mktemp("monitored")
    command = [sys.executable, "-u", "-m", "flowlab", "run", "sim:tilt", "--monitor", "--no-browser", "--out", out]
    command += ["--engine", "local", "--speed", "2", "--block-ms", "100", "--set", "subject.id=<i>7</i>"]
    command += ["--set", "alarms.tachycardia.limit=50", "--set", "alarms.tachycardia.delay=0"]
    command += ["--protocol", "standing"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url, address = printed(process, r"Monitor: (\S+)"), printed(process, r"flowlab mark (\S+)")
            yield SimpleNamespace(url=url, address=address, process=process, out=out)
        finally:
            if process.poll() is None:
                process.kill()


@pytest.fixture(scope="module")
def monitor(session, browser):  # noqa: F811
    tab, errors = browser.new_page(viewport={"width": 1024, "height": 600}, reduced_motion="reduce"), []
    tab.set_default_timeout(PATIENCE_MS)
    tab.on("pageerror", lambda error: errors.append(error.stack or error.message))
    tab.goto(session.url)
    yield tab
    assert errors == []


def mark(tab, note):
    tab.fill("#note", note)
    tab.click("#mark")
    expect(tab.locator("#log, #notice").filter(has_text=note).first).to_be_attached()


def test_traces_move_and_numbers_carry_the_sessions_labels(monitor):
    picture = "document.getElementById('traces').toDataURL()"
    monitor.wait_for_function(f"() => ({COLUMNS_IN})(['traces', {ECG_GREEN}]).length > 100", polling=200)
    monitor.wait_for_function(f"before => {picture} != before", arg=monitor.evaluate(picture), polling=200)
    expect(monitor.locator("[data-code=HRT]")).to_contain_text(re.compile(r"Heart rate1/min[5-9]\d"))
    expect(monitor.locator("[data-code=FPS] .value")).to_have_text(re.compile(r"1\d\d/\d\d"))

    monitor.click("[data-view=engine]")
    expect(monitor.locator("#nodes tr", has_text=re.compile("^trigger"))).to_have_text(
        re.compile(r"trigger.*raw.*local[\d.]+ %[\d.]+ ms[\d.]+ ms")
    )
    expect(monitor.locator("#graph")).to_contain_text("haemodynamics")


def test_an_alarm_appears_is_silenced_and_is_acknowledged(monitor):
    alarm = monitor.locator(".alarm[data-alarm=tachycardia]")
    expect(alarm).to_have_class(re.compile("medium"))
    expect(monitor.locator("#alarm-bar")).to_have_attribute("data-sounding", re.compile("medium|high"))
    monitor.click("#silence")
    expect(alarm).to_contain_text("silenced")
    expect(monitor.locator("#sound")).to_be_hidden()
    monitor.click("#acknowledge")
    expect(alarm).to_contain_text("acknowledged")
    monitor.reload()
    expect(alarm).to_have_class(re.compile("acknowledged"))


def test_a_limit_is_changed_or_refused_and_a_key_marks_a_symptom(monitor):
    monitor.keyboard.press("l")
    monitor.fill("[name='alarms.hypotension.limit']", "")
    monitor.keyboard.type("1")  # a figure of the limit, and no symptom
    monitor.fill("[name='alarms.bradycardia.limit']", "35")
    monitor.keyboard.press("Enter")
    expect(monitor.locator(".outcome.fault")).to_have_text([re.compile("It cannot be '1'. .* 30")])
    expect(monitor.locator("[data-code=HRT] .aside")).to_have_text(re.compile("Limits 35.50"))
    monitor.click("#limits-form >> text=Close")
    monitor.keyboard.press("2")
    monitor.click("[data-view=events]")
    expect(monitor.locator("#log tr.mark td:last-child")).to_have_text(["nausea"])


def test_markup_stays_text_and_a_reload_brings_the_history_back(monitor):
    mark(monitor, MARKUP)
    trend = f"({COLUMNS_IN})(['trends', {ECG_GREEN}])"
    monitor.wait_for_function(f"() => {trend}.length > 20", polling=200)
    began = monitor.evaluate(trend)[0]
    monitor.reload()
    monitor.wait_for_function(f"() => {trend}[0] <= {began} + 5", polling=200)
    monitor.click("[data-view=events]")
    expect(monitor.locator("#log tr.mark td:last-child").first).to_have_text(MARKUP)
    expect(monitor.locator("#subject")).to_have_text("Subject <i>7</i>")
    assert monitor.locator("img, #log b, #notice b, #subject i").count() == 0


def test_frozen_traces_scroll_back_while_the_session_goes_on(monitor):
    picture = "document.getElementById('traces').toDataURL()"
    monitor.wait_for_function("() => document.getElementById('clock').textContent > '0:24'", polling=200)
    monitor.keyboard.press("f")
    monitor.locator("#position").press("Home")  # further back than the page itself remembers
    expect(monitor.locator("#frozen")).to_contain_text("FROZEN at 0:00\N{EN DASH}0:10")
    monitor.wait_for_function(f"() => ({COLUMNS_IN})(['traces', {ECG_GREEN}]).length > 300", polling=200)
    for waits in range(2):
        still = monitor.evaluate(picture)
        expect(monitor.locator("#clock")).not_to_have_text(monitor.inner_text("#clock"))
        assert not waits or monitor.evaluate(picture) == still
    expect(monitor.locator("[data-code=HRT] .value")).to_have_text(re.compile(r"\d\d"))
    monitor.keyboard.press("Escape")
    expect(monitor.locator("#frozen")).to_be_hidden()


def test_the_ward_shows_a_station_and_a_lost_one_with_no_numbers(session, browser):  # noqa: F811
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        stations = [f"<b>Tilt</b>={session.address}", f"LBNP=tcp://127.0.0.1:{silent.getsockname()[1]}"]
        command = [sys.executable, "-u", "-m", "flowlab", "ward", *stations, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as ward, browser.new_page() as tab:
            try:
                tab.goto(printed(ward, r"Ward view: (\S+)"))
                first, second = (tab.locator(".station").nth(n) for n in range(2))
                expect(first).to_contain_text(
                    re.compile(r"<b>Tilt</b>Subject <i>7</i>Baseline.*\d\d/\d\d.*Tachycardia")
                )
                expect(second.locator(".verdict")).to_contain_text("NO CONNECTION")
            finally:
                ward.terminate()
            expect(tab.locator("#attention")).to_contain_text("<b>Tilt</b>: NO CONNECTION")
            expect(first.locator("[data-code=HRT]")).to_be_hidden()
            expect(tab.locator("body")).to_have_attribute("data-sounding", "high")


def test_a_second_monitor_attaches_late_and_wants_its_token(session, browser):  # noqa: F811
    command = [sys.executable, "-u", "-m", "flowlab", "monitor", session.address, "--no-browser"]
    environment = os.environ | {"FLOWLAB_MONITOR_TOKEN": "a token & its # signs"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment) as attached:
        try:
            url = printed(attached, r"Monitor: (\S+)")
            with browser.new_page() as tab:
                tab.goto(url.partition("#")[0])
                expect(tab.locator("#link")).to_contain_text("Not admitted")
                tab.goto(url)
                expect(tab.locator("#phase")).to_have_text("Baseline")
                expect(tab.locator(".alarm[data-alarm=tachycardia]")).to_be_visible()
        finally:
            attached.terminate()


def test_a_session_that_hangs_shows_as_lost_until_it_is_back(monitor, session):
    (python := behind_launcher(session.process)).suspend()
    try:
        expect(monitor.locator("#link")).to_contain_text("NO CONNECTION")
        expect(monitor.locator("[data-code=HRT] .value")).to_have_text("--")
        expect(monitor.locator("#mark")).to_be_disabled()
    finally:
        python.resume()
    expect(monitor.locator("#link")).to_be_hidden()


def test_commands_reach_the_archive_and_the_monitor_ends_with_the_session(monitor, session):
    children = behind_launcher(session.process).children()
    mark(monitor, "feels warm")
    monitor.click("#next-phase")
    expect(monitor.locator("#phase")).to_have_text("Standing")
    monitor.click("#stop")
    monitor.click("#confirm-stop")
    expect(monitor.locator("#link")).to_have_text("Session finished")
    session.process.communicate(timeout=PATIENCE_MS / 1000)
    assert session.process.returncode == 0
    assert children and not any(child.is_running() for child in children)

    archived = Session(next(session.out.iterdir())).records(["event"])["event"]
    events = [(record["event"], record["text"]) for record in archived]
    assert ("mark", "feels warm") in events
    assert {"next_phase", "stop"} <= {event for event, _ in events}
