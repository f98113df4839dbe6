"""Serving the page."""

from __future__ import annotations

import secrets
import socket
import threading
import webbrowser
from contextlib import suppress
from importlib import resources

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui

from uq.app._folder import Folder
from uq.app._guard import Guard
from uq.app._workers import Workers
from uq.app.views._fields import address_of
from uq.app.views._start import start_page
from uq.app.views._study import study_page


def serve(listener: socket.socket, folder: Folder, workers: Workers, study: str | None, browse: bool) -> None:
    """Until Ctrl-C."""
    port, token, outer = listener.getsockname()[1], secrets.token_hex(24), FastAPI(openapi_url=None)
    address = f"http://127.0.0.1:{port}/{token}{address_of(study) if study else '/'}"

    @ui.page("/")
    def start() -> None:
        start_page(folder, workers)

    @ui.page("/study")
    def opened(name: str, step: str = "") -> None:
        study_page(folder, workers, name, step)

    def announce() -> None:
        print(f"Working in {folder.path}\nOpen {address}\nKeep this window open. Ctrl-C ends it.", flush=True)
        if browse:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    app.on_startup(announce)
    app.on_shutdown(workers.close)
    app.colors(primary="#1f5a96", negative="#a3261b", warning="#8a5200")
    ui.add_css(resources.files("uq.app.views").joinpath("style.css").read_text("utf-8"), shared=True)
    ui.run_with(
        outer,
        mount_path=f"/{token}",
        title="uq",
        favicon="±",
        language="en-US",
        tailwind=False,
        binding_refresh_interval=None,
        reconnect_timeout=30,
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Guard(outer, port, token), log_level="warning", proxy_headers=False, timeout_graceful_shutdown=1
    )
    with suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])
