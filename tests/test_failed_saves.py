"""A save that fails names the user's file and the cause, and leaves the old file whole."""

import errno
import os
import pickle
import shutil
import traceback
from pathlib import Path

import pytest

import repta_kit as rk
from repta_kit.cli import main
from repta_kit.report.hours_csv import save_csv

PLAN = Path(__file__).with_name("fixtures") / "release_2_a154dc3" / "plan_plain.zip"
WRITERS = {
    "mine.toml": lambda plan, path: plan.plant.save(path),
    "mine.zip": rk.Plan.save,
    "mine.xlsx": rk.Plan.to_excel,
    "mine.html": rk.Plan.to_html,
    "mine.csv": save_csv,
}
posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX's links, pipes and errors.")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fail(monkeypatch, owner, name, code):
    def refuse(*arguments, **keywords):
        raise OSError(code, os.strerror(code), ".draft.part")

    monkeypatch.setattr(owner, name, refuse)


def failure(path):
    with pytest.raises(rk.InputError) as caught:
        rk.Plant().save(path)
    assert isinstance(caught.value, OSError)
    return caught.value


@pytest.mark.parametrize("name", WRITERS)
def test_each_writer_names_its_file_on_a_full_disk(name, monkeypatch, tmp_path):
    Path(name).write_text("old")
    fail(monkeypatch, os, "fsync", errno.ENOSPC)
    with pytest.raises(rk.InputError) as caught:
        WRITERS[name](rk.load_plan(PLAN), name)
    assert str(caught.value) == f"Cannot write {name}: {os.strerror(errno.ENOSPC)}."
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "old"}


@pytest.mark.parametrize(
    ("owner", "step", "code", "kind"),
    [
        (Path, "open", errno.EACCES, PermissionError),
        (Path, "open", errno.EROFS, OSError),
        (os, "fsync", errno.EIO, OSError),
        (shutil, "copymode", errno.EPERM, PermissionError),
        (Path, "replace", errno.EBUSY, OSError),
    ],
)
def test_a_failure_at_any_step_is_the_systems_error_too(owner, step, code, kind, monkeypatch):
    Path("mine.toml").write_text("old")
    with monkeypatch.context() as patch:
        fail(patch, owner, step, code)
        fail(patch, Path, "unlink", errno.ENOTEMPTY)  # Clearing the draft away fails as well.
        error = failure("mine.toml")
    assert Path("mine.toml").read_text() == "old"
    assert ".part" not in "".join(traceback.format_exception(error))
    for each in error, pickle.loads(pickle.dumps(error)):
        assert isinstance(each, kind) and isinstance(each, rk.InputError)
        assert (each.errno, each.filename) == (code, "mine.toml")
        assert each.problems == (str(each),) == (f"Cannot write mine.toml: {os.strerror(code)}.",)


@posix
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("x" * 300, "name too long"),
        ("x" * 300 + "/mine.toml", "name too long"),
        ("absent/mine.toml", "absent does not exist"),
        ("file/mine.toml", "Not a directory"),
        ("folder", "it is a folder"),
        ("pipe", "a device or a pipe"),
        ("loop", "symbolic links"),
        ("~no such user/mine.toml", "home directory"),
        ("mine\0.toml", "null"),
    ],
    ids=lambda text: ascii(text[-20:]),
)
def test_a_path_where_no_file_can_be(path, cause, tmp_path):
    Path("file").touch()
    Path("folder").mkdir()
    Path("loop").symlink_to("loop")
    os.mkfifo("pipe")
    message = str(failure(path))
    assert message.startswith(f"Cannot write {path}: ") and cause in message
    assert {each.name for each in tmp_path.iterdir()} == {"file", "folder", "loop", "pipe"}


def test_an_open_file_is_not_a_path():
    with Path("mine.toml").open("wb") as file, pytest.raises(rk.InputError, match="Give the path"):
        rk.Plant().save(file)


def test_the_command_names_the_output_that_it_cannot_write(monkeypatch, capsys):
    rk.load_plan(PLAN).weather.frame.to_csv("week.csv")
    fail(monkeypatch, os, "fsync", errno.ENOSPC)
    assert main(["size", "week.csv", "--no-cache", "--output", "mine.zip"]) != 0
    assert f"repta: Cannot write mine.zip: {os.strerror(errno.ENOSPC)}." in capsys.readouterr().err
