"""The page's folder and its study file: nothing is replaced, lost or written outside."""

import codecs

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from uq.app._folder import Folder
from uq.app._study_file import StudyFile
from uq.exceptions import InputError
from uq.starter._editing import Change

TITLE = [Change(("title",), "new")]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "work").mkdir()
    return Folder((tmp_path / "work").resolve())


@settings(max_examples=60)
@given(
    st.text(max_size=300)
    | st.sampled_from(["../up.csv", "..\\up.csv", "/etc/x", "C:x", "..", "nul.csv", "a*.csv"])
)
def test_an_upload_of_any_name_is_one_plain_file_in_the_folder(tmp_path_factory, name):
    outer = tmp_path_factory.mktemp("outer")
    (outer / "work").mkdir()
    (saved,) = Folder(outer / "work").add([(name, b"1")])
    assert [x for x in outer.rglob("*") if x.is_file()] == [outer / "work" / saved]
    assert not set(saved) & set('<>:"|?*[]\\/') and saved[0] != "." and saved != "nul.csv"


def test_an_upload_replaces_nothing_and_is_not_copied_twice(folder):
    assert [folder.add([("a.csv", x)]) for x in (b"1", b"2", b"1", b"2")] == [["a.csv"], ["a-2.csv"]] * 2
    logs = [("a.csv", b"3"), ("b.csv", b"4")]
    assert folder.add(logs) == folder.add(logs) == ["data/a.csv", "data/b.csv"]
    assert folder.add([logs[0], ("b.csv", b"5")]) == ["data-2/a.csv", "data-2/b.csv"]
    assert (folder.path / "a.csv").read_bytes() == b"1"
    with pytest.raises(InputError, match="same name"):
        folder.add([("a.csv", b"1"), ("A.CSV", b"2")])


def test_no_name_or_link_leads_out_of_the_folder(folder, tmp_path):
    (tmp_path / "other.toml").write_text("")
    (folder.path / "link.toml").symlink_to(tmp_path / "other.toml")
    for name in ("../other.toml", str(tmp_path / "other.toml"), "link.toml", "a\0b"):
        with pytest.raises(InputError, match="is not in the folder"):
            folder.inside(name)
    (folder.path / "new.csv").symlink_to(tmp_path / "absent.csv")
    assert folder.add([("new.csv", b"1")]) == ["new-2.csv"] and not (tmp_path / "absent.csv").exists()


def test_a_changed_copy_of_a_bundled_study_is_kept(folder):
    (folder.path / folder.copy_of("domingo/sample")).write_text("# mine")
    assert folder.copy_of("domingo/sample") == "domingo-sample-2.toml"


def test_a_file_from_notepad_keeps_its_line_ends_and_its_mark(folder):
    (path := folder.path / "s.toml").write_bytes(codecs.BOM_UTF8 + '# Δ\r\ntitle = "old"\r\n'.encode())
    StudyFile(path).edit(TITLE)
    assert path.read_bytes() == codecs.BOM_UTF8 + '# Δ\r\ntitle = "new"\r\n'.encode()


def test_a_change_from_another_editor_survives_a_form_the_text_view_and_undo(folder):
    (path := folder.path / "s.toml").write_text('title = "old"\n')
    file = StudyFile(path)
    path.write_text('title = "old"\ncoverage = 0.9\n')
    file.edit(TITLE)
    assert path.read_text() == 'title = "new"\ncoverage = 0.9\n'
    path.write_text("# theirs\n")
    file.undo()
    assert path.read_text() == file.text == "# theirs\n"
    path.write_text("# theirs again\n")
    with pytest.raises(InputError, match="s-from-the-page.toml"):
        file.replace("# typed\n")
    assert (path.read_text(), (folder.path / "s-from-the-page.toml").read_text()) == (
        "# theirs again\n",
        "# typed\n",
    )


def test_undo_takes_back_a_field_at_a_time(folder):
    (path := folder.path / "s.toml").write_text("")
    file = StudyFile(path)
    for change in (Change(("title",), "a"), Change(("title",), "ab"), Change(("coverage",), 0.9)):
        file.edit([change])
    file.undo()
    assert file.content == {"title": "ab"}
    file.undo()
    assert path.read_text() == ""


def test_the_command_says_what_it_cannot_open(command, tmp_path):
    (tmp_path / "runs.csv").write_text("a\n1\n")
    assert "pick it there" in command("app", "runs.csv")[2]
    assert command("app", "absent")[0] == command("app", "--port", "70000")[0] == 2
