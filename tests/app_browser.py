"""`uq app` in its own process, and a student's hands on it in Chromium."""

import contextlib
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
# Without these, Chromium itself tries to reach its maker's hosts.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@contextlib.contextmanager
def served(*arguments):
    """The process, and the address that it prints."""
    command = [sys.executable, "-m", "uq", "app", *map(str, arguments), "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, next(line.split()[1] for line in process.stdout if line.startswith("Open "))
        finally:
            process.terminate()


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


class Student:
    """On a laptop's screen."""

    def __init__(self, browser, address, folder):
        self.page = browser.new_page(viewport={"width": 1366, "height": 680})
        self.page.set_default_timeout(30_000)
        self.address, self.folder, self.requests, self.errors = address, Path(folder), [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        self.results = self.page.frame_locator("iframe").locator("body")
        self.status = self.page.get_by_role("status")

    def open(self, path=""):
        self.page.goto(self.address + path)
        self.connected()

    def connected(self):
        self.page.wait_for_function("window.socket?.connected && window.did_handshake")

    def start_with(self, *files):
        self.open()
        with self.page.expect_file_chooser() as chooser:
            self.press("Choose files…")
        chooser.value.set_files(files)
        self.page.wait_for_url(re.compile("study"))
        self.connected()

    def drop(self, path):
        make = """([name, bytes]) => {
            const x = new DataTransfer(); x.items.add(new File([new Uint8Array(bytes)], name)); return x
        }"""
        files = {"dataTransfer": self.page.evaluate_handle(make, [path.name, list(path.read_bytes())])}
        self.page.locator(".q-uploader").dispatch_event("dragover", files)
        self.page.locator(".q-uploader__dnd").dispatch_event("drop", files)

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def step(self, name):
        self.page.get_by_role("tab", name=name).click()

    def type(self, label, text, within=None):
        field = (within or self.page).get_by_role("textbox", name=label).first
        field.fill(text)
        field.blur()

    def choose(self, label, *options, within=None):
        (within or self.page).locator(".q-select").filter(has_text=label).first.click()
        for option in options:
            self.page.get_by_role("option", name=option).first.click()
        self.page.keyboard.press("Escape")
        self.page.get_by_role("listbox").wait_for(state="detached")

    def instrument(self, name):
        return self.page.get_by_role("group", name=name, exact=True)

    def download(self, name, to):
        with self.page.expect_download() as download:
            self.press(name)
        download.value.save_as(path := Path(to) / download.value.suggested_filename)
        return path

    def saved(self, name, test=lambda _: True):
        """The study, once it passes the test."""
        for _ in range(600):
            with contextlib.suppress(LookupError, tomllib.TOMLDecodeError):
                if test(study := tomllib.loads((self.folder / name).read_text("utf-8-sig"))):
                    return study
            self.page.wait_for_timeout(50)
        raise AssertionError((self.folder / name).read_text("utf-8"))
