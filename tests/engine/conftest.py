import pytest

from repta_kit.engine import hedging, solving, workspace
from repta_kit.engine.slots import Slot
from repta_kit.model import year
from repta_kit.solver import interior
from repta_kit.solver.dispatch import Dispatch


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


@pytest.fixture
def work(monkeypatch):
    """Grows by the name of each dispatch LP, search and compiled model."""
    done = []

    def count(owner, name):
        plain = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: done.append(name) or plain(*a, **k))

    count(Dispatch, "run")
    count(Dispatch, "run_with_least_slack")
    count(interior, "solve")
    count(solving, "search")
    count(hedging, "search")
    count(year, "_compiled")
    return done
