"""The API reference: a page for each promised name, and for each class that one hands back."""

from __future__ import annotations

import inspect
import pkgutil
import re
import sys
from collections.abc import Iterator
from functools import cached_property
from types import ModuleType
from typing import Any, get_args

# The modules whose `__all__` is promised.
NAMES = "repta_kit", "repta_kit.charts", "repta_kit.widgets", "repta_kit.widgets.findings"
# Sphinx imports what it documents, and `charts` and `findings` are only attributes.
MODULES = {name: sys.modules.setdefault(name, pkgutil.resolve_name(name)) for name in NAMES}
# What pydantic and Python add to a class.
NOT_OURS = "model_config, model_post_init, model_fields, model_computed_fields"


def pages() -> dict[str, str]:
    """Each page's reStructuredText, by its file's name."""
    found, promised = {}, []
    for title, module in MODULES.items():
        named = {f"{title}.{n}": getattr(module, n) for n in module.__all__ if n[0] != "_"}
        named = {path: value for path, value in named.items() if path not in MODULES}
        introduction = (inspect.getdoc(module) or "").partition("\n\nExamples\n")[0]
        found |= _section(title, introduction, named)
        promised += named.values()
    named = {f"{kind.__module__}.{kind.__name__}": kind for kind in results(promised)}
    return found | _section("Results", "What the methods return, and what results hold.", named)


def results(promised: list[Any]) -> list[type]:
    """The package's other classes that these return or hold, or pass to a callback."""
    known = list(promised)
    for value in known:
        for kind in _handed_back(value):
            if not any(kind is other for other in known):
                known.append(kind)
    # A subclass of a promised class has that class's page.
    bases = tuple(filter(inspect.isclass, promised))
    others = (kind for kind in known[len(promised) :] if not issubclass(kind, bases))
    return sorted(others, key=lambda kind: kind.__name__)


def _handed_back(value: Any) -> Iterator[type]:
    if inspect.isclass(value):
        for name, annotation in inspect.get_annotations(value).items():
            if name[0] != "_":
                yield from _classes_in(annotation, sys.modules[value.__module__])
        for name, member in vars(value).items():
            if name[0] != "_" or name == "__init__":
                yield from _handed_back(_function_of(member))
    elif inspect.isfunction(value):
        for name, annotation in inspect.get_annotations(value).items():
            if name in ("return", "progress"):
                yield from _classes_in(annotation, sys.modules[value.__module__])


def _function_of(member: Any) -> Any:
    if isinstance(member, property):
        return member.fget
    return (
        member.func if isinstance(member, cached_property) else getattr(member, "__func__", member)
    )


def _classes_in(annotation: Any, module: ModuleType) -> Iterator[type]:
    """By name, since an annotation may use one that is imported only for type checking."""
    others = [each for name, each in sys.modules.items() if name.startswith("repta_kit.")]
    for word in re.findall(r"\b[A-Z]\w+", str(annotation)):
        kind = next((vars(m)[word] for m in (module, *others) if word in vars(m)), None)
        if get_args(kind) and word not in str(kind):
            yield from _classes_in(kind, module)
        ours = inspect.isclass(kind) and kind.__module__.startswith("repta_kit.")
        # A widget is for showing, and has nothing to call.
        if ours and not kind.__module__.startswith("repta_kit.widgets."):
            yield kind


def _section(title: str, introduction: str, named: dict[str, Any]) -> dict[str, str]:
    found = {}
    for path, value in named.items():
        module, _, name = path.rpartition(".")
        text = f"{name}\n{'=' * len(name)}\n\n.. currentmodule:: {module}\n\n"
        if inspect.isclass(value):
            text += f".. autoclass:: {name}\n   :members:\n   :exclude-members: {NOT_OURS}\n"
        else:
            text += f".. auto{'function' if callable(value) else 'data'}:: {name}\n"
        found[f"api/names/{path}.rst"] = text
    lines = [
        *(title, "=" * len(title), "", introduction, ""),
        *(".. autosummary::", "   :nosignatures:", "", *(f"   ~{path}" for path in named), ""),
        *(".. toctree::", "   :hidden:", "", *(f"   names/{path}" for path in named), ""),
    ]
    return {f"api/{title.lower()}.rst": "\n".join(lines)} | found
