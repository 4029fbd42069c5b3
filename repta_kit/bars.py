"""A bar of progress that leaves nothing behind, in a terminal or in a saved notebook."""

from __future__ import annotations

import sys
from typing import Any


class _CellOutput:
    """A file whose last line is one output of a cell. A closed widget is saved as an error."""

    encoding = "utf-8"

    def __init__(self) -> None:
        self._output: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        shown = {"text/plain": line} if (line := text.strip()) else {}
        if self._output is not None:
            self._output.update(shown, raw=True)
        elif shown:
            self._output = display(shown, raw=True, display_id=True)

    def flush(self) -> None:
        pass


def progress_bar(**options: Any) -> Any:
    """A tqdm bar, with these of its options."""
    from tqdm import tqdm

    if "ipykernel" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        options |= {"file": _CellOutput(), "ncols": 100, "position": 0, "dynamic_ncols": False}
    return tqdm(leave=False, **options)
