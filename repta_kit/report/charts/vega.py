"""The chart library's JavaScript, which a page loads once and from no other host."""

from __future__ import annotations

import contextlib
from functools import cache
from importlib.metadata import version

import altair

from repta_kit.errors import InputError
from repta_kit.files import write_whole
from repta_kit.solver.cache import folder as cache_folder


@cache
def bundle() -> bytes:
    """Vega, Vega-Lite and Vega-Embed in one file. Packing takes seconds, so it is kept on disk."""
    file = cache_folder() / f"vega-{version('vl-convert-python')}-{version('altair')}.js"
    with contextlib.suppress(OSError):
        if b"window.vegaEmbed" in (content := file.read_bytes()):
            return content
    import vl_convert

    wanted = ".".join(altair.SCHEMA_VERSION.lstrip("v").split(".")[:2])
    known = wanted if wanted in vl_convert.get_vegalite_versions() else None
    content = vl_convert.javascript_bundle(None, vl_version=known).encode()  # type: ignore[arg-type]
    with contextlib.suppress(OSError, InputError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, content)
    return content
