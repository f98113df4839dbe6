import gc
import os
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# Set before NumPy loads: test workers already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# With every library loaded, collecting as often as Python does takes a tenth of the time.
gc.set_threshold(100_000, 10, 10)

pytest_plugins = ["sample_results"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _private_cache():
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("UQ_CACHE_DIR", folder)
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published test cases and field files, which the project does not contain."""
    folder = os.environ.get("UQ_REFERENCE_DATA")
    if not folder:
        pytest.skip("UQ_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run `uq` in an empty folder; returns the exit status, standard output and standard error."""
    from uq.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(word) for word in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
