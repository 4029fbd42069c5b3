"""What a preset, a plant file or Reset dropped, and the button that brings it back."""

from __future__ import annotations

from repta_kit.page_names import TITLES, title_of
from repta_kit.plant import PARAMETERS
from repta_kit.plant.extras import EXTRAS
from repta_kit.report import phrases
from repta_kit.report.parameter_words import parameter_name
from repta_kit.widgets.controls.rows import box, button, html, reveal
from repta_kit.widgets.display import markup
from repta_kit.widgets.state.inputs import Inputs

_OTHERS = {EXTRAS: "Own cost lines", "site": "Site", "currency": "Currency"}
_MOST_NAMED = 8


class Undo:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, self._words = inputs, html()
        self.widget = box("undo hidden", self._words, button("", "Undo", inputs.undo))

    def sync(self) -> None:
        reveal(self.widget, self._inputs.dropped is not None)
        if self._inputs.dropped is None:
            return
        keys, before = self._inputs.dropped
        labels = _OTHERS | {key: control.label for key, control in before.controls.items()}
        for key in before.carried:
            page = key.rpartition(":")[0]
            labels[key] = f"Price scenarios of {TITLES.get(page) or title_of(page)}"
        names = [parameter_name(key) if key in PARAMETERS else labels[key] for key in keys]
        more = [phrases.count(len(names) - _MOST_NAMED, "other")] * (len(names) > _MOST_NAMED)
        said = f"That replaced your own values of: {phrases.listing(names[:_MOST_NAMED] + more)}."
        self._words.value = f'<p role="status">{markup.text(said)}</p>'
