"""The chart library's JavaScript, which a page loads once and from no other host."""

from __future__ import annotations

import contextlib
import subprocess
import sys
from functools import cache
from importlib.metadata import version

import altair
from markupsafe import Markup

from repta_kit.cache import folder as cache_folder
from repta_kit.errors import InputError
from repta_kit.files import write_whole

# In a process of its own, since the packer's JavaScript engine never gives its memory back.
_PACK = """
import sys, vl_convert
known = sys.argv[1] if sys.argv[1] in vl_convert.get_vegalite_versions() else None
sys.stdout.buffer.write(vl_convert.javascript_bundle(None, vl_version=known).encode())
"""


def script() -> Markup:
    """The bundle, to stand between a report's script tags."""
    return Markup(bundle().decode().replace("</script", r"<\/script"))


@cache
def bundle() -> bytes:
    """Vega, Vega-Lite and Vega-Embed in one file. Packing takes seconds, so it is kept on disk."""
    file = cache_folder() / f"vega-{version('vl-convert-python')}-{version('altair')}.js"
    with contextlib.suppress(OSError):
        if b"window.vegaEmbed" in (content := file.read_bytes()):
            return content
    wanted = ".".join(altair.SCHEMA_VERSION.lstrip("v").split(".")[:2])
    command = [sys.executable, "-P", "-c", _PACK, wanted]
    content = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout
    with contextlib.suppress(OSError, InputError):
        file.parent.mkdir(parents=True, exist_ok=True)
        write_whole(file, content)
    return content
