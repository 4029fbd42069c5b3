"""The site is README.md and all that it links to, every notebook, and the API reference."""

from __future__ import annotations

import argparse
import re
import shutil
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sphinx.cmd.build import build_main

from repta_kit.report.charts.vega import bundle
from repta_kit.serve.pages import home_first
from scripts.manual import notebooks, reference

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m scripts.manual", description=__doc__)
    parser.add_argument("--no-run", action="store_true", help="leave out the notebooks' charts")
    options = parser.parse_args()
    site = ROOT / "build" / "manual"
    with tempfile.TemporaryDirectory(prefix="repta_manual_") as scratch:
        source = Path(scratch, "source")
        gather(source, run=not options.no_run)
        shutil.rmtree(site, ignore_errors=True)
        places = f"--conf-dir={HERE}", f"--doctree-dir={scratch}/trees", str(source), str(site)
        status = build_main(["--quiet", "--fail-on-warning", *places])
    # The bundle is a module, which a page opened from a file may not load. So it gets a scope.
    (site / "_static" / "vega.js").write_bytes(b'(() => {"use strict";%b\n})();' % bundle())
    print(f"The manual {'has warnings' if status else 'is at'}: {(site / 'index.html').as_uri()}")
    return status


def gather(source: Path, *, run: bool) -> None:
    """Write the site's source, laid out as the repository is, so that links need no change."""
    found = sorted(ROOT.glob("notebooks/*.ipynb"), key=home_first)
    with ThreadPoolExecutor(2) as pool:
        texts = pool.map(lambda path: notebooks.page(path, run=run), found)
        pages = {relative(path): text for path, text in zip(found, texts, strict=True)}
    api = reference.pages()
    pages |= api

    linked = [ROOT / "README.md", *found]
    for path in linked:
        if path.suffix == ".md":
            pages[relative(path)] = path.read_text("utf-8")
        elif path not in found:
            (source / relative(path)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, source / relative(path))
            continue
        for link in re.findall(r"\]\(([^)#:]+)[)#]", pages[relative(path)]):
            if (target := (path.parent / link).resolve()).is_file() and target not in linked:
                linked.append(target)

    home = pages.pop("README.md")
    # In the order of the README's table of pages, which comes after its other links.
    prose = sorted((name for name in pages if name.endswith(".md")), key=home.rfind)
    manual = [name for name in prose if name.startswith("docs/")]
    sections = {
        "Manual": manual,
        "Notebooks": list(map(relative, found)),
        "API reference": [name for name in api if name.count("/") == 1],
        "Project": [name for name in prose if name not in manual],
    }
    for caption, names in sections.items():
        home += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *names, "```\n"])
    for name, text in (pages | {"index.md": home}).items():
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        up = "../" * name.count("/")
        (source / name).write_text(text.replace(f"]({up}README.md", f"]({up}index.md"), "utf-8")


def relative(path: Path) -> str:
    return path.relative_to(ROOT).as_posix()


if __name__ == "__main__":
    sys.exit(main())
