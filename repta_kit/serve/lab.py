"""JupyterLab, on a copy of the notebooks that the user may change."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from jupyterlab.labapp import LabApp
from traitlets.config import Config

from repta_kit.errors import InputError
from repta_kit.files import bundled, write_whole
from repta_kit.serve import HOME, LARGEST_MESSAGE_BYTES


def copy_notebooks(folder: Path) -> list[str]:
    """Copy in the notebooks that ``folder`` lacks. Returns the names of those it keeps changed."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the notebooks.")
    folder.mkdir(parents=True, exist_ok=True)
    changed = []
    for notebook in sorted(bundled("notebooks").glob("*.ipynb")):
        copy = folder / notebook.name
        if not (copy.exists() or copy.is_symlink()):
            write_whole(copy, notebook.read_bytes())
        elif not copy.is_file() or copy.read_bytes() != notebook.read_bytes():
            changed.append(copy.name)
    return changed


def launch(folder: Path, arguments: Sequence[str]) -> None:
    """Run JupyterLab in ``folder`` until it is stopped. ``arguments`` are its own options."""
    config = Config()
    config.ServerApp.tornado_settings = {"websocket_max_message_size": LARGEST_MESSAGE_BYTES}
    config.ServerApp.max_buffer_size = 2 * LARGEST_MESSAGE_BYTES
    # Containers run as root, and the server still asks for its token.
    config.ServerApp.allow_root = True
    config.ServerApp.answer_yes = True
    config.ZMQChannelsWebsocketConnection.limit_rate = False
    config.LabApp.default_url = f"/lab/tree/{HOME}"
    # These three would each call out to the internet.
    config.LabApp.news_url = None
    config.LabApp.check_for_updates_class = "jupyterlab.NeverCheckForUpdate"
    config.LabApp.extension_manager = "readonly"
    # The user's own Jupyter settings outrank the ones above, but not these.
    fixed = [
        f"--ServerApp.root_dir={folder.resolve()}",
        "--ServerApp.kernel_spec_manager_class=repta_kit.serve.kernels.OwnPython",
    ]
    LabApp.initialize_server([*fixed, *arguments], config=config).start()
