"""What the tests and the docstrings' examples have in common."""

import signal

import pytest

# Importing it does the spare kernel's work.
collect_ignore = ["repta_kit/serve/warm_up.py"]


@pytest.fixture(autouse=True)
def examples_leave_no_trace(request):
    """A docstring's example runs in an empty folder, and out of the user's own cache."""
    if isinstance(request.node, pytest.DoctestItem):
        patch, folders = map(request.getfixturevalue, ("monkeypatch", "tmp_path_factory"))
        patch.chdir(folders.mktemp("example"))
        patch.setenv("REPTA_CACHE_DIR", str(folders.getbasetemp() / "examples_cache"))


@pytest.fixture
def ctrl_c():
    """Ctrl-C works, here and in new processes, even in a background job, which ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
