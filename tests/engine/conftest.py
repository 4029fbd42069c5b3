import pytest

from repta_kit.engine import workspace
from repta_kit.engine.slots import Slot


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """An empty cache folder, with nothing in memory either."""
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(workspace, "_SHARED", workspace.Workspace(on_disk=True))
    return tmp_path / "cache"


@pytest.fixture
def only_cuts(monkeypatch):
    """No result is stored or read, so every answer is solved, on whatever cuts there are."""
    monkeypatch.setattr(Slot, "_record", lambda slot: None)
    monkeypatch.setattr(Slot, "_write", lambda slot, gap, **content: None)
