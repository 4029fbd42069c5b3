"""``repta prepare`` and a server's idle preparation, run as users run them, on small notebooks."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

import repta_kit as rk
from repta_kit.cli import main
from repta_kit.files import bundled
from repta_kit.serve import guard
from repta_kit.serve.pages import pages_in, view_in
from repta_kit.widgets import horizon
from tests.test_serve import Server

pytestmark = pytest.mark.slow

PATIENCE_SECONDS, QUIET_SECONDS = 300, 2
# At the lowest priority, preparation would make no progress beside other tests.
HURRIED = f"""
import sys
from repta_kit.cli import main
from repta_kit.serve import idle, preparing

idle.prepare, idle.QUIET_SECONDS = lambda view, idle: preparing.prepare(view), {QUIET_SECONDS}
sys.exit(main())
"""
NOTE = """
import json, os, subprocess, sys, threading, time

def note(what, **facts):
    with open("notes.txt", "a") as notes:
        notes.write(json.dumps({"what": what, "pid": os.getpid(), **facts}) + "\\n")
"""
OWN_PAGE = """
from repta_kit.widgets import Page

page = Page("own", "What if?", ["wind.capex_per_kw"], explore=True)
page.slider("land_mw", 100, 400, 50, default=400)

@page.constraints
def rules(m, land_mw):
    return [m.design.wind_mw <= land_mw]

@page.step("plan", "Sizing")
def size(study, plant, land_mw):
    lcoa, settings = study.size().lcoa, [os.environ.get(f"REPTA_{n}") for n in ("FETCH", "TOKEN")]
    note("plan", capex=plant.wind.capex_per_kw, land=land_mw, lcoa=lcoa, settings=settings)

closed = Page("closed", "Never shown")
closed.step("never", "Waiting")(lambda: note("closed"))
closed.close()
page
"""
# It goes on until it is told, with a process of its own that has left its session.
LONG_PAGE = """
child = subprocess.Popen([sys.executable, "-c", "__import__('time').sleep(900)"],
                         start_new_session=True)
note("long", child=child.pid)
while not os.path.exists("finish"):
    time.sleep(0.05)
"""
# For a visitor it works, when told, in a process of its own and without a message to the browser.
VISITED_PAGE = """
SPIN = "import os\\nwhile os.path.exists('work'): pass"

def work():
    while not os.path.exists("work"):
        time.sleep(0.1)
    subprocess.run([sys.executable, "-c", SPIN])

threading.Thread(target=work, daemon=True).start()
note("visited")
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("REPTA_HOURS", "168")
    monkeypatch.setenv("REPTA_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path


def write(folder, name, *cells):
    cells = [new_code_cell(cell) if isinstance(cell, str) else cell for cell in (NOTE, *cells)]
    nbformat.write(new_notebook(cells=cells), folder / f"{name}.ipynb")


def notes(folder, what=None):
    path = folder / "notes.txt"
    lines = path.read_text().split("\n")[:-1] if path.exists() else []
    return [note for note in map(json.loads, lines) if what in (None, note["what"])]


def reported(folder):
    """Preparation's lines in the log, to which visitors' kernels write too as they shut down."""
    return [line for line in (folder / "log").read_text().splitlines() if "prepar" in line.lower()]


def until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)
    return result


def ended(*pids):
    for pid in pids:
        with suppress(psutil.NoSuchProcess):
            if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def command(*arguments, hurried=False):
    return [sys.executable, *(("-c", HURRIED) if hurried else ("-m", "repta_kit")), *arguments]


def prepare(folder, *arguments):
    prepared = command("prepare", f"--notebooks={folder}", *arguments)
    return subprocess.run(prepared, capture_output=True, text=True, timeout=PATIENCE_SECONDS)


@contextmanager
def started(folder, *arguments, hurried=False):
    """A command on the folder's notebooks, whose standard error goes to the file ``log``."""
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(
            command(*arguments, f"--notebooks={folder}", hurried=hurried),
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
        ) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def serving(folder, *options, hurried=True):
    arguments = "dashboard", "--no-browser", "--port=0", *options
    with started(folder, *arguments, hurried=hurried) as process:
        yield Server(process)


@pytest.mark.parametrize(
    ("link", "view"),
    [
        ("my page", "my page"),
        (" my page.ipynb?a=1&b=x%26y ", "my page?a=1&b=x%26y"),
        ("http://127.0.0.1:8866/voila/render/my%20page.ipynb?a=1#top", "my page?a=1"),
        ("https://hub.example/user/me/repta/voila/render/my%20page.ipynb", "my page"),
        ("localhost:8866/voila/render/my%20page.ipynb?a=voila/render/", "my page?a=voila/render/"),
        ("https://team.example/ammonia/?a=1&token=secret&b=2", "size_a_plant?a=1&b=2"),
        ("http://[::1]:8866?token=secret", "size_a_plant"),
    ],
)
def test_a_link_is_an_address_or_a_page_s_name(link, view, folder):
    for name in ("my page", "size_a_plant"):
        write(folder, name)
    assert str(view_in(link, pages_in(folder))) == view


@pytest.mark.parametrize(
    "link",
    [
        "",
        "sensitivty",
        "the_method",
        "../own",
        "http://a.example/voila/render/",
        "http://[/b?token=secret",
    ],
)
def test_a_link_to_no_page_is_refused_before_any_is_run(link, folder, capsys):
    for name in ("own", "the_method"):
        write(folder, name, "note('ran')")
    assert main(["prepare", f"--notebooks={folder}", "own", link]) == 2
    said = capsys.readouterr().err
    assert "There is no page" in said and "The pages are own." in said and "secret" not in said
    assert notes(folder) == []


def test_a_folder_with_no_page_is_refused(folder, capsys):
    assert main(["prepare", f"--notebooks={folder / 'missing'}"]) == 2
    assert "There is no notebook" in capsys.readouterr().err


def test_a_link_s_view_is_solved_with_its_pin_and_nothing_else(folder, monkeypatch):
    monkeypatch.setenv("REPTA_TOKEN", "secret")
    analyst_s = new_code_cell("note('analyst')", metadata={"tags": ["skip-execution"]})
    write(folder, "own", analyst_s, OWN_PAGE)
    write(folder, "other", "note('other')")
    query = "wind.capex_per_kw=5000&land_mw=150&pin=wind.capex_per_kw%3D7000"
    link = f"https://team.example/ammonia/voila/render/own.ipynb?{query}&token=secret"
    result = prepare(folder, "--no-fetch", link, f"own?{query}")
    assert (result.returncode, result.stderr) == (0, "")
    assert re.search(rf"own\?{query} \(1 of 1\)\n  done in [\d.]+ s", result.stdout)

    plan, pinned = notes(folder)
    assert [(each["capex"], each["land"]) for each in (plan, pinned)] == [(5000, 150), (7000, 400)]
    study = rk.Study(
        rk.Plant().replace({"wind.capex_per_kw": 5000}),
        horizon(rk.site("amarillo")),
        constraints=lambda m: [m.design.wind_mw <= 150],
        cache=False,
    )
    assert plan["lcoa"] == pytest.approx(study.size().lcoa, rel=1e-4)
    assert plan["settings"] == ["0", None]
    assert ended(plan["pid"])


@pytest.mark.validate
def test_settings_that_the_page_refuses_are_not_solved(folder):
    write(folder, "own", OWN_PAGE)
    result = prepare(folder, "own?land_mw=lots&wind.capex=1&site=42.3,118.9", "--no-fetch")
    assert result.returncode == 2
    for words in ("Could not prepare own?", "lots", "wind.capex_per_kw", "is not on this server"):
        assert words in result.stderr
    assert notes(folder) == []


def test_it_goes_on_after_each_kind_of_failure_and_names_its_cause(folder):
    page = "from repta_kit.widgets import Page\npage = Page('own', 'What if?')\n"
    steps = "page.step('a', 'A')(lambda: 1)\npage.step('b', 'B')(lambda: {}['lost'])\n"
    write(folder, "a_cell", "1 / 0", "note('after the fault')")
    write(folder, "b_step", page + steps + "page.step('c', 'C')(lambda: note('later step'))")
    write(folder, "c_card", page + "@page.card('Card')\ndef chart(): raise OSError('a < b')")
    write(folder, "d_exit", "os._exit(3)")
    (folder / "e_file.ipynb").write_text("[]")
    expected = new_code_cell("1 / 0", metadata={"tags": ["raises-exception"]})
    write(folder, "f_sound", expected, "%env SOUND=1", "note('sound')")
    result = prepare(folder)
    assert result.returncode == 1
    causes = dict(re.findall(r"Could not prepare (\w+): (.*)", result.stderr))
    assert causes.pop("a_cell") == "ZeroDivisionError: division by zero"
    assert causes.pop("b_step") == "KeyError: 'lost'"
    assert re.fullmatch("The card 'chart' failed.*OSError: a < b.*", causes.pop("c_card"))
    assert "exit code 3" in causes.pop("d_exit")
    assert "cannot be read as a notebook" in causes.pop("e_file")
    assert causes == {}
    assert [note["what"] for note in notes(folder)] == ["later step", "sound"]


@pytest.mark.skipif(os.name != "posix", reason="it sends signals")
@pytest.mark.parametrize(
    ("arguments", "stop", "code", "said"),
    [
        (["prepare"], "SIGINT", 130, "repta: stopped.\n"),
        (["prepare"], "SIGKILL", -9, ""),
        (["dashboard", "--no-browser", "--port=0"], "SIGTERM", 0, None),
        (["dashboard", "--no-browser", "--port=0"], "SIGKILL", -9, None),
    ],
)
def test_no_process_outlives_the_command(arguments, stop, code, said, folder, ctrl_c):
    write(folder, "long", LONG_PAGE)
    write(folder, "next", "note('next')")
    with started(folder, *arguments, hurried="dashboard" in arguments) as process:
        (long,) = until(lambda: notes(folder))
        family = [each.pid for each in psutil.Process(process.pid).children(recursive=True)]
        assert {long["pid"], long["child"]} < set(family)
        process.send_signal(getattr(signal, stop))
        assert process.wait(PATIENCE_SECONDS) == code
        assert stop == "SIGKILL" or ended(long["pid"])
        until(lambda: ended(*family))
    assert said in (None, (folder / "log").read_text())
    assert notes(folder) == [long] and reported(folder) == []


@pytest.mark.validate
def test_a_server_prepares_each_page_once_and_home_first_unless_told_not_to(folder):
    write(folder, "a_broken", "note('broken')", "1 / 0")
    write(folder, "size_a_plant", "note('home', query=os.environ['QUERY_STRING'])")
    with serving(folder, "--no-prepare") as server:
        time.sleep(QUIET_SECONDS + 2)
        assert guards_of(server) == [] and notes(folder) == []
    with serving(folder) as server:
        until(lambda: "a_broken" in (folder / "log").read_text())
        time.sleep(QUIET_SECONDS + 2)
        assert guards_of(server) == []
        home, broken = notes(folder)
        assert (home["what"], home["query"], broken["what"]) == ("home", "", "broken")
        assert ended(home["pid"], broken["pid"])
    assert reported(folder) == [
        "Prepared size_a_plant.",
        "Could not prepare a_broken: ZeroDivisionError: division by zero",
    ]


def guards_of(server):
    guards = []
    for child in psutil.Process(server.process.pid).children():
        with suppress(psutil.Error):
            guards += [child] if guard.__file__ in child.cmdline() else []
    return guards


@pytest.mark.skipif(sys.platform != "linux", reason="it reads Linux's scheduling policy")
@pytest.mark.validate
def test_a_server_prepares_at_the_lowest_priority(folder):
    write(folder, "long", LONG_PAGE)
    with serving(folder, hurried=False) as server:
        (its_guard,) = until(lambda: guards_of(server))
        (kernel,) = until(its_guard.children)
        until(lambda: guard.__file__ not in kernel.cmdline())
        assert (kernel.nice(), os.sched_getscheduler(kernel.pid)) == (19, os.SCHED_IDLE)
        # The guard must act at once on a busy machine.
        assert its_guard.nice() == psutil.Process().nice()


@pytest.mark.validate
def test_a_server_s_preparation_gives_way_to_a_visitor_but_not_to_an_open_tab(folder):
    write(folder, "long", LONG_PAGE)
    write(folder, "visited", VISITED_PAGE)
    with serving(folder, "--grace=1000") as server:
        (first,) = until(lambda: notes(folder, "long"))
        html = server.ask("voila/render/visited.ipynb").text
        tab = server.connect({"kernel": re.search(r'"kernelId": "([\w-]+)"', html)[1]})
        (visitor,) = notes(folder, "visited")
        until(lambda: ended(first["pid"], first["child"]))

        (second,) = until(lambda: notes(folder, "long")[1:])
        (folder / "work").touch()
        until(lambda: ended(second["pid"], second["child"]))
        time.sleep(QUIET_SECONDS + 2)
        assert guards_of(server) == []
        assert len(notes(folder, "long")) == 2

        (folder / "finish").touch()
        (folder / "work").unlink()
        until(lambda: "visited" in (folder / "log").read_text())
        assert not ended(visitor["pid"])
        tab.shutdown()
    assert reported(folder) == ["Prepared long.", "Prepared visited."]


@pytest.mark.validate
def test_nothing_is_prepared_while_a_visitor_waits_for_a_kernel(folder, monkeypatch):
    (folder / "ipython/profile_default/startup").mkdir(parents=True)
    held = "import os, time\nwhile not os.path.exists('finish'): time.sleep(0.05)"
    (folder / "ipython/profile_default/startup/held.py").write_text(held)
    monkeypatch.setenv("IPYTHONDIR", str(folder / "ipython"))
    write(folder, "visited", "note('visited')")
    with serving(folder) as server, ThreadPoolExecutor(1) as thread:
        visit = thread.submit(server.ask)
        time.sleep(QUIET_SECONDS + 3)
        guards = guards_of(server)
        (folder / "finish").touch()
        assert visit.result().ok and guards == []


@pytest.mark.validate
def test_a_prepared_stock_page_opens_with_no_dispatch_lp(folder):
    subprocess.run(command("prepare", "sensitivity"), check=True, timeout=PATIENCE_SECONDS)
    spy = """
from repta_kit.solver.dispatch import Dispatch
run = Dispatch.run
Dispatch.run = lambda *arguments, **options: note("lp") or run(*arguments, **options)
"""
    opening = """
from repta_kit.serve.finishing import finish
page._frame._handle_custom_msg({"opened": True}, [])
finish()
note("done")
"""
    stock = nbformat.read(bundled("notebooks") / "sensitivity.ipynb", as_version=4)
    write(folder, "sensitivity", spy, *stock.cells, opening)
    with serving(folder, "--no-prepare") as server:
        assert server.ask().ok
    assert (len(notes(folder, "done")), len(notes(folder, "lp"))) == (1, 0)
