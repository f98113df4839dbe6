import pytest
from app_browser import CHROMIUM, Student, chromium, served


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """The page's address and its folder, which has a parent of its own."""
    (folder := tmp_path_factory.mktemp("outer") / "work").mkdir()
    with served(folder) as (_, address):
        yield address, folder


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def student(browser, server):
    yield (student := Student(browser, *server))
    student.page.close()
    assert student.errors == []
    assert all(url.startswith((student.address, "data:", "blob:")) for url in student.requests)
