"""What the tests of stored results share."""

from repta_kit import cache
from repta_kit.engine import records, workspace
from tests.cases import study, week


def restart(changes=None, weather=None, **options):
    """A study that has only what is on disk, as a new process would."""
    workspace._SHARED = workspace.Workspace(on_disk=True)
    return study(changes, weather or week(), **{"cache": True} | options)


def stored(folder):
    """The records in the folder, by key. Its other files are cuts."""
    bodies = {file.stem: cache.read_bytes(file.stem) for file in folder.glob("*.rows")}
    return {
        key: records.decoded(body)
        for key, body in bodies.items()
        if body is not None and body.startswith(b'{"')
    }
