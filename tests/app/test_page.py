"""`uq app` in Chromium, from files to a report, and its guards. Every address here is that of its own server."""

import http.client
import json
import re
import socket
import zipfile
from urllib.parse import urlsplit

import docx
import numpy as np
import pandas as pd
import pytest
from app_browser import Student, served
from playwright.sync_api import expect
from simulated_rigs import RANGE, STEADY, double_pipe, rod_log

from uq.data._text import MAX_FILE_BYTES

SMALL = """# my own words
coverage = 0.9
[inputs]
a = "2 m"    # by tape
[errors]
tape = { on = "a", kind = "random", u = "1 cm", dof = 9 }
[equations]
area = "a^2"
"""


def same_as_uq_run(student, command, name, tmp_path):
    """The results, once the downloads have been compared with those of the command."""
    student.step("Results")
    word, whole = (student.download(x, tmp_path) for x in ("Word report", "All, with figures"))
    status, out, err = command("run", student.folder / name, "--json")
    assert status == 0, err
    with zipfile.ZipFile(whole) as files:
        assert json.loads(files.read("results.json")) == json.loads(out)
    last = docx.Document(word).tables[0].rows[-1].cells[-1].text
    expect(student.results).to_contain_text(last)
    assert " ".join(last.split()) in " ".join(command("run", student.folder / name)[1].split())
    return json.loads(out)


def opened(student, name, text, step):
    (student.folder / name).write_text(text, "utf-8")
    student.open(f"study?name={name}&step={step}")
    return student.folder / name


def test_a_condensers_logs_become_a_report(student, command, tmp_path):
    rng, logs = np.random.default_rng(1), []
    for run, flow in enumerate([0.12, 0.17, 0.25, 0.4, 0.6], 1):
        U = 1 / (1 / 12_000 + 1 / (15_000 * flow**0.8))
        T_out = 60 - 40 * np.exp(-U * np.pi * 0.019 * 1.2 / (flow * 4180))
        readings = {"Flow (kg/s)": flow, "T in (°C)": 20, "T out (°C)": T_out, "T sat (°C)": 60}
        frame = pd.DataFrame({key: x * rng.normal(1, 5e-4, 40) for key, x in readings.items()})
        frame.loc[:9, "T out (°C)"] -= 3  # before it settled
        frame.rename_axis("Time (s)").to_csv(path := tmp_path / f"condenser{run}.csv")
        logs.append(path)
    student.start_with(*logs)
    student.choose("Which samples", "The last ones")
    student.type("How long", "20 s")
    student.press("Next: Rig")
    expect(student.page.get_by_role("button", name="Condenser")).to_contain_text(
        "Fits your columns", use_inner_text=True
    )
    student.press("Condenser")
    student.type("d_o", "19")
    expect(student.page.get_by_role("main")).to_contain_text("as in 19 mm or 19 m")
    student.type("d_o", "19 mm")
    student.type("Tube length", "1.2 m")
    student.step("Instruments")
    student.type("Size of flowmeter", "0.02")
    expect(student.instrument("flowmeter")).to_contain_text("±0.020 kg/s (3.3 to 17 % of the value)")
    student.type("Size of flowmeter", "1 %")
    student.choose("The datasheet gives", "thermometer's class", within=student.instrument("thermometers"))
    student.choose(re.compile("Class"), "Pt100 class AA")
    student.choose("Is it the same", "No", within=student.instrument("flowmeter"))
    errors = student.saved("condenser.toml", lambda x: x["errors"]["flowmeter"]["kind"] == "random")["errors"]
    assert errors["flowmeter"] == {"on": ["flow"], "kind": "random", "expanded": "1 %"}
    assert errors["thermometers"] == {
        "on": ["T_in", "T_out"],
        "kind": "systematic",
        "sensor": "Pt100 class AA",
    }
    found = same_as_uq_run(student, command, "condenser.toml", tmp_path)
    assert found["propagate"]["U_o"][-1]["value"] == pytest.approx(U, rel=0.005)
    assert all(x.read_bytes() == (student.folder / "data" / x.name).read_bytes() for x in logs)


def test_a_double_pipes_workbook_becomes_a_wilson_plot(student, command, tmp_path):
    columns, truth = double_pipe(RANGE, STEADY)
    frame = pd.DataFrame(columns).rename(columns={"Hot flow (kg/s)": "FM1"})
    with pd.ExcelWriter(tmp_path / "pipe.xlsx") as book:
        pd.DataFrame({"part": ["pump"], "cost": [3]}).to_excel(book, sheet_name="Parts", index=False)
        frame.to_excel(book, sheet_name="Runs", index=False)
    student.start_with(tmp_path / "pipe.xlsx")
    student.choose("Sheet", "Runs")
    expect(student.page.get_by_role("main")).to_contain_text("That makes 6 runs")
    student.step("Rig")
    student.press("Double-pipe")
    student.choose("Hot flow", "FM1")
    student.type("Unit of FM1", "kg/s")
    student.saved("pipe.toml", lambda x: x["inputs"]["flow_hot"]["unit"])
    found = same_as_uq_run(student, command, "pipe.toml", tmp_path)
    assert [x["value"] for x in found["propagate"]["U"]] == pytest.approx(truth["U"], rel=1e-4)
    assert found["wilson"]["pipes"][0]["parameters"]["hot.C"]["value"] == pytest.approx(0.023, rel=1e-3)
    expect(student.results.get_by_role("img", name="Wilson plot")).to_be_visible()

    with pd.ExcelWriter(tmp_path / "pipe.xlsx", mode="a", if_sheet_exists="replace") as book:
        frame.head(5).to_excel(book, sheet_name="Runs", index=False)
    student.step("Data")
    student.press("Use other files")
    student.drop(tmp_path / "pipe.xlsx")
    expect(student.status).to_contain_text(re.compile(r"U \[.* in 5 runs"))
    assert student.saved("pipe.toml")["data"] == {"file": "pipe-2.xlsx", "sheet": "Runs"}


def test_a_curve_is_fitted_by_keyboard_alone(student, command, tmp_path):
    G = np.geomspace(100, 900, 8)
    h = 40 * G**0.7 * np.random.default_rng(2).normal(1, 0.02, 8)
    pd.DataFrame({"G (kg/m2s)": G, "h (W/m2K)": h}).to_csv(
        tmp_path / "curve.csv", sep=";", decimal=",", index=False
    )
    keys = student.page.keyboard

    def reach(words):
        """By Tab."""
        expect(student.page.locator("body")).to_contain_text(words)
        has_focus = "x => (e => e.closest('.q-field') ?? e)(document.activeElement).innerText.includes(x)"
        for _ in range(60):
            keys.press("Tab")
            if student.page.evaluate(
                f"x => document.activeElement != document.body && ({has_focus})(x)", words
            ):
                return keys.press("Enter")
        raise AssertionError(words)

    student.open()
    with student.page.expect_file_chooser() as chooser:
        reach("Choose files")
    chooser.value.set_files(tmp_path / "curve.csv")
    student.page.wait_for_url(re.compile("study"))
    student.connected()
    expect(student.page.get_by_role("main")).to_contain_text("That makes 8 runs")
    reach("Next: Rig")
    reach("Fit a curve")
    for field, downs, key in (("Fit this, y", 2, "y"), ("Against this, x", 1, "x")):
        reach(field)
        expect(student.page.get_by_role("option")).to_have_count(2)
        for pressed in [*["ArrowDown"] * downs, "Enter", "Escape"]:
            keys.press(pressed, delay=50)
        student.saved("curve.toml", lambda x, key=key: x["fit"]["curve"][key])
        expect(student.page.get_by_role("option")).to_have_count(0)
    n = same_as_uq_run(student, command, "curve.toml", tmp_path)["fit"]["curve"][0]["parameters"]["n"]
    assert n["value"] == pytest.approx(np.polyfit(np.log(G), np.log(h), 1)[0])


def test_windows_are_dragged_on_a_log(student, tmp_path):
    pd.DataFrame(rod_log()).to_csv(tmp_path / "log.csv", index=False)
    student.start_with(tmp_path / "log.csv")
    student.choose("One run is", "each stretch")
    expect(main := student.page.get_by_role("main")).to_contain_text("That makes 6 runs")
    student.choose("Which samples", "Those that I mark")
    expect(main).to_contain_text("That makes 1 run.")
    (chart := student.page.locator(".log")).evaluate("x => x.scrollIntoView({block: 'center'})")
    student.page.wait_for_timeout(500)  # for the chart to take drags
    box, mouse = chart.bounding_box(), student.page.mouse
    for second, act in ((600, mouse.down), (780, mouse.up)):  # the axis runs from 0 to 2,500 s
        mouse.move(box["x"] + 75 + (box["width"] - 100) * second / 2500, box["y"] + 100, steps=4)
        act()
    (mark,) = student.saved("log.toml", lambda x: x["data"]["window"]["marks"][0]["end"])["data"]["window"][
        "marks"
    ]
    assert mark == pytest.approx({"run": 1, "start": 600, "end": 780}, abs=5)


def test_forms_the_text_and_another_editor_share_one_file(student):
    path = opened(student, "small.toml", SMALL, "rig")
    expect(student.status).to_contain_text("area: 4.000 ± 0.073")
    student.type(re.compile("^a$"), "3 m")
    expect(student.status).to_contain_text("area: 9.00 ± 0.11")
    assert path.read_text() == SMALL.replace("2 m", "3 m")
    path.write_text(SMALL.replace("2 m", "4 m"))
    expect(student.page.get_by_role("textbox", name="a", exact=True)).to_have_value("4 m")
    expect(student.status).to_contain_text("area: 16.00")
    student.step("Study text")
    student.page.locator(".cm-content").click()
    student.page.keyboard.press("Control+End")
    student.page.keyboard.insert_text("b = 15.9 mm")
    expect(student.page.locator(".faulty")).to_have_text("b = 15.9 mm")
    expect(student.page.get_by_role("main")).to_contain_text("line 9: not valid TOML")
    student.step("Rig")
    expect(student.page.get_by_role("main")).to_contain_text("The study's text has a mistake")
    student.press("Undo")
    expect(student.status).to_contain_text("area: 16.00")
    assert path.read_text() == SMALL.replace("2 m", "4 m")


def test_changed_data_are_noticed(student):
    (data := student.folder / "live.csv").write_text("a (m)\n2\n3\n")
    opened(student, "live.toml", 'data.file = "live.csv"\nequations.b = "2 * a"\n', "results")
    expect(student.status).to_contain_text("4.000 to 6.000")
    data.write_text("a (m)\n2\n3\n50\n")
    expect(student.status).to_contain_text("100.0 in 3 runs")


def test_long_work_shows_its_progress_and_can_be_cancelled(student):
    slow = SMALL.replace('"2 m"', f'{{ value = {list(range(1, 900))}, unit = "m" }}')
    path = opened(student, "slow.toml", slow + "[propagate]\nmonte_carlo = 20_000_000\n", "results")
    expect(student.page.get_by_role("contentinfo")).to_contain_text(re.compile("propagate|Monte Carlo"))
    student.press("Cancel")
    expect(student.status).to_contain_text("Stopped")
    path.write_text(SMALL)
    expect(student.results).to_contain_text("4.000 ± 0.073")


def test_a_bundled_experiment_opens_as_a_copy(student):
    student.open()
    student.press("Mazzone (1991): condensation")
    expect(student.results).to_contain_text("672 ± 33")
    text = (student.folder / "mazzone.toml").read_text("utf-8")
    for step, words in (("Data", "mazzone/run"), ("Rig", "Equations"), ("Instruments", "thermocouple")):
        student.step(step)
        expect(student.page.get_by_role("main")).to_contain_text(words)
    assert (student.folder / "mazzone.toml").read_text("utf-8") == text


def test_names_stay_text(student):
    markup = "<img src=x onerror=window.hit=1>{{6*7}}`${1}`\"'</script>"
    pd.DataFrame({markup: [1.0, 2, 3], "y (m)": [2.0, 4.1, 5.9]}).to_csv(
        student.folder / "names.csv", index=False
    )
    text, name = json.dumps(markup), "names<b>&.toml"
    (student.folder / name).write_text(
        f"title = {text}\nnotes = [{text}]\ndata.file = 'names.csv'\n"
        f"inputs.x = {{ column = {text}, label = {text} }}\n"
        f"errors.{text} = {{ on = 'x', kind = 'random', u = 0.1 }}\nfit.{text} = {{ y = 'y', x = 'x' }}\n"
    )
    student.open()
    student.press(name)
    expect(student.results).to_contain_text("<img src=x")
    for step in ("Data", "Rig", "Instruments", "Study text"):
        student.step(step)
        expect(student.page.get_by_role("main")).to_contain_text("<img src=x onerror=window.hit=1>{{6*7}}")
        assert student.page.locator("img[src=x], main b").count() == 0
    assert student.page.evaluate("window.hit") is None


def test_what_was_typed_outlives_the_tab_and_the_process(browser, tmp_path):
    (tmp_path / "study.toml").write_text(SMALL)
    with served(tmp_path / "study.toml") as (process, address):
        student = Student(browser, address, tmp_path)
        student.open("&step=rig")
        student.type(re.compile("^a$"), "5 m")
        expect(student.page.get_by_role("button", name="Undo")).to_be_enabled()
        process.kill()
        student.page.close()
    assert [x.read_text() for x in tmp_path.iterdir()] == [SMALL.replace("2 m", "5 m")]


def answer(address, path, method="GET", **headers):
    """To one request. The headers only claim other hosts; it goes to the test's own server."""
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=30)
    connection.request(method, path, headers={key.replace("_", "-"): x for key, x in headers.items()})
    with connection.getresponse() as response:
        return response


def test_every_request_needs_the_token_the_host_and_the_origin(server):
    _, host, token, *_ = urlsplit(address := server[0])
    own, sockets = f"http://{host}", "_nicegui_ws/socket.io/?EIO=4&transport=websocket"
    assert (page := answer(address, token)).status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    for path in (
        "/",
        "/study?name=a.toml",
        "/favicon.ico",
        token[:-2] + "/",
        token[:-1] + "0/",
        "/%C3%A9/",
        f"/{sockets}",
    ):
        assert answer(address, path).status == 403
    assert answer(address, token, Host="other.invalid").status == 403
    assert answer(address, token, Origin="http://other.invalid").status == 403
    assert answer(address, token, "POST").status == 403
    upgrade = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec_WebSocket_Version": "13"}
    upgrade["Sec_WebSocket_Key"] = "A" * 22 + "=="
    assert answer(address, token + sockets, Origin=own, **upgrade).status == 101
    assert answer(address, f"/{sockets}", Origin=own, **upgrade).status == 403
    for origin in ({}, {"Origin": "null"}, {"Origin": f"{own}0"}):
        assert answer(address, token + sockets, **origin, **upgrade).status == 403
    assert answer(address, token, "POST", Origin=own, Content_Length=str(2 * MAX_FILE_BYTES)).status == 413
    assert answer(address, token, "POST", Origin=own, Transfer_Encoding="chunked").status == 411


def test_it_listens_on_loopback_only(command, monkeypatch):
    def listen(address):
        asked.append(address)
        raise OSError

    asked = []
    monkeypatch.setattr(socket, "create_server", listen)
    assert "in use" in command("app", "--port", "8123")[2] and asked == [("127.0.0.1", 8123)]


def test_the_browser_reaches_nothing_outside_the_folder(student):
    (student.folder.parent / "secret.toml").write_text('title = "secret"')
    student.open("study?name=../secret.toml")
    expect(student.page.get_by_role("main")).to_contain_text("is not in the folder")
    assert student.page.request.get(student.address.rsplit("/", 2)[0]).status == 403
    student.start_with({"name": "../up.csv", "mimeType": "text/csv", "buffer": b"a,b\n1,2\n"})
    assert (student.folder / "up.csv").exists() and not (student.folder.parent / "up.csv").exists()
