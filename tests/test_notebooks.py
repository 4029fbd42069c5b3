"""The notebooks of each release, which users have copied, and how outputs are stored."""

import ast
import inspect
from pathlib import Path

import nbformat
import pytest

from scripts.manual.notebooks import run_with_pages
from scripts.store_outputs import store

FIXTURES = Path(__file__).with_name("fixtures")
PAGES = ["milp_versus_milfp", "sensitivity", "size_a_plant", "the_method", "weather_risk"]
RELEASES = {
    "release_1_499e379": PAGES,
    "release_2_a154dc3": [*PAGES, "a_real_project", "investment"],
}
NAMES = [f"{release}/notebooks/{name}" for release, names in RELEASES.items() for name in names]


def released(name):
    return nbformat.read(FIXTURES / f"{name}.ipynb", as_version=4)


def test_every_released_notebook_is_listed():
    assert {FIXTURES / f"{name}.ipynb" for name in NAMES} == set(FIXTURES.glob("*/*/*.ipynb"))


@pytest.mark.parametrize("name", NAMES)
def test_what_a_released_notebook_imports_exists_and_takes_its_arguments(name):
    cells = [cell.source for cell in released(name).cells if cell.cell_type == "code"]
    nodes, known = list(ast.walk(ast.parse("\n".join(cells)))), {}
    for node in nodes:
        if isinstance(node, ast.Import | ast.ImportFrom) and "repta_kit" in ast.unparse(node):
            exec(ast.unparse(node), {}, known)

    def resolve(node):
        if isinstance(node, ast.Attribute):
            owner = resolve(node.value)
            return getattr(owner, node.attr) if inspect.ismodule(owner) else None
        return known.get(node.id) if isinstance(node, ast.Name) else None

    assert len(list(filter(resolve, nodes))) > 20
    for call in nodes:
        if isinstance(call, ast.Call) and (function := resolve(call.func)):
            keywords = {keyword.arg: None for keyword in call.keywords if keyword.arg}
            inspect.signature(function).bind_partial(*call.args, **keywords)


@pytest.mark.validate
@pytest.mark.parametrize("name", NAMES)
def test_a_released_notebook_draws_every_card_and_gives_its_key_figures(name):
    def key_figures(notebook):
        (cell,) = (cell for cell in notebook.cells if "NBVAL_CHECK_OUTPUT" in cell.source)
        return [output.text for output in cell.outputs if output.get("name") == "stdout"]

    notebook = released(name)
    stored = key_figures(notebook)
    assert "rk-chart" in "".join(run_with_pages(notebook).values())
    assert key_figures(notebook) == stored != []


def written(path, *cells):
    book = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    nbformat.write(book, path)
    return path


def test_only_text_and_tables_are_stored(tmp_path):
    path = written(
        tmp_path / "book.ipynb",
        "import sys; print('said'); print('bar', file=sys.stderr)",
        "from IPython.display import HTML; HTML('<table></table>')",
        "HTML('<script>draw()</script>')",
        "import ipywidgets; ipywidgets.IntSlider()",
    )
    store(path)
    stored = nbformat.read(path, as_version=4)
    (text,), (table,), *rest = (cell.outputs for cell in stored.cells)
    assert (text.text, table.data["text/html"], rest) == ("said\n", "<table></table>", [[], []])
    assert stored.metadata == {}


@pytest.mark.parametrize(
    ("cell", "message"), [("import os; os.getcwd()", "local path"), ("1 / 0", "failed")]
)
def test_a_notebook_that_fails_or_shows_a_path_is_left_as_it_was(tmp_path, cell, message):
    path = written(tmp_path / "book.ipynb", cell)
    before = path.read_bytes()
    with pytest.raises(SystemExit, match=message):
        store(path)
    assert path.read_bytes() == before
