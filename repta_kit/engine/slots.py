"""When a result is stored, and which requests it then answers.

Only what is proven is stored, with the gap that it proved. It answers any request whose gap is no
tighter, and a tighter proof replaces it.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from repta_kit.engine.case import MOST_YEARS, Case
from repta_kit.engine.keys import key_of, key_of_rules, key_of_weather
from repta_kit.engine.records import UNREADABLE
from repta_kit.errors import InfeasibleError
from repta_kit.model.constraints import Constraints
from repta_kit.results.columns import columns_of
from repta_kit.results.progress import Progress
from repta_kit.solver.benders import SMALLEST_GAP

T = TypeVar("T")


@dataclass(frozen=True)
class Form(Generic[T]):
    """How one kind of result is stored."""

    name: str
    proven_gap: Callable[[T, float], float | None]
    """The gap that a result has proven, given the one that was asked for. None if it has not."""
    pack: Callable[[T], Any]
    """The result as a record for `Workspace.remember`."""
    unpack: Callable[[Case, Any], T]
    """The result again. It raises one of `UNREADABLE` if the record is not to be believed."""
    progress: Callable[[T], Progress] | None = None
    """The last report that a listener would have had from the solve."""


class Slot(Generic[T]):
    """The place on disk for the answer to one question about one case.

    It stays empty without the cache, and for the direct method, which checks the fast one.
    """

    def __init__(self, case: Case, form: Form[T], *question: object) -> None:
        self._case, self._form = case, form
        self._key: str | None = None
        self._rules: str | None = None
        if case.workspace.on_disk and case.method == "fast":
            weather, self._rules = _key_of_weather(case), _key_of_rules(case)
            self._key = key_of(form.name, case.plant, weather, self._rules, question)

    def answer(self, gap: float, solve: Callable[[], T]) -> T:
        """The stored result, or else that of ``solve``, which is stored if it is proven.

        A proof that there is no result is stored too, and raised again.
        """
        if (found := self.read(gap)) is not None:
            if self._form.progress is not None:
                self._case.monitor.report(self._form.progress(found))
            return found
        try:
            found = solve()
        except InfeasibleError as error:
            # The search for the cause may have been cut short, and then it can name a wrong one.
            if not self._case.monitor.over:
                self._write(gap, infeasible=str(error))
            raise
        self.write(found, gap)
        return found

    def read(self, gap: float) -> T | None:
        """The result, if it is proven to ``gap``. A stored `InfeasibleError` is raised."""
        record = self._record()
        if record is None or not record["gap"] <= max(gap, SMALLEST_GAP):
            return None
        if "infeasible" in record:
            raise InfeasibleError(record["infeasible"])
        with suppress(*UNREADABLE):
            return self._form.unpack(self._case, record["result"])
        self.clear()
        return None

    def write(self, result: T, gap: float) -> None:
        """Store the result of a solve that was asked for ``gap``, if it is proven."""
        if self._key is not None and (proven := self._form.proven_gap(result, gap)) is not None:
            self._write(proven, result=self._form.pack(result))

    def clear(self) -> None:
        """Delete whatever is stored here."""
        if self._key is not None:
            self._case.workspace.forget(self._key)

    def _write(self, gap: float, **content: Any) -> None:
        if self._key is None or not self._solved_under_its_rules():
            return
        known = self._record()
        if known is None or not known["gap"] <= gap:
            self._case.workspace.remember(self._key, {"gap": float(gap), **content})

    def _record(self) -> dict[str, Any] | None:
        record = None if self._key is None else self._case.workspace.recall(self._key)
        return record if isinstance(record, dict) and type(record.get("gap")) is float else None

    def _solved_under_its_rules(self) -> bool:
        """Whether the analyst's function gave the model the same rows as it gave the key."""
        if self._rules is None:
            return True
        return key_of_rules([each.constraints for each in self._case.models()]) == self._rules


def _key_of_weather(case: Case) -> str:
    if len(case.weather.years) > MOST_YEARS:
        case.site_years()  # It says why these are too many.
    return key_of_weather(case.weather)


def _key_of_rules(case: Case) -> str | None:
    """The key of the analyst's rules. They are compiled once a call, and without the model."""
    if (rules := case.rules) is None:
        return None
    columns = tuple(columns_of(case.plant))

    def compiled() -> list[str | None]:
        years = case.site_years()
        return [key_of_rules([Constraints(rules, case.plant, year, columns) for year in years])]

    return case.ruled.get(("key", columns, key_of_weather(case.weather)), compiled)[0]
