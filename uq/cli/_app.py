"""The command that opens the page: app."""

from __future__ import annotations

import socket
from argparse import Namespace
from pathlib import Path

from uq.app._workers import Workers
from uq.data import _datasets
from uq.data._paths import user_path
from uq.exceptions import InputError


def app(options: Namespace) -> None:
    place = user_path(options.place)
    is_bundled = not place.exists() and options.place in _datasets.studies()
    if not (is_bundled or place.is_dir() or (place.is_file() and place.suffix.lower() == ".toml")):
        hint = "; start `uq app` in its folder, and pick it there" * place.is_file()
        raise InputError(f"{place}: this is neither a folder nor a study{hint}")
    try:
        listener = socket.create_server(("127.0.0.1", options.port))
    except (OSError, OverflowError):
        raise InputError(
            f"--port {options.port}: it is in use or not allowed; leave the option out"
        ) from None
    with listener, Workers() as workers:  # they load the engine while this process loads the page
        from uq.app._folder import Folder
        from uq.app._server import serve

        folder = Folder((Path() if is_bundled else place if place.is_dir() else place.parent).resolve())
        study = folder.copy_of(options.place) if is_bundled else place.name if place.is_file() else None
        serve(listener, folder, workers, study, not options.no_browser)
