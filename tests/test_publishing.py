"""The recipes in docs/publishing.md, with real servers on loopback: `make validate-installs`."""

import re
import secrets
import shlex
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress

import nbformat
import psutil
import pytest
from playwright.sync_api import Error, sync_playwright

from tests.browser.driving import find_chromium
from tests.installing import ROOT, outside, program, run, uv_install
from tests.test_serve import wait_until_ended

pytestmark = [pytest.mark.validate, pytest.mark.installs]
# The browser is told that this name is 127.0.0.1.
HOST = "hub.example.org"
GRACE, PING = 5, 8
LARGE = 12_000_000
# Sends an upload back, and shows its process's id.
ECHO = """
import os
import anywidget, ipywidgets, traitlets

class Echo(anywidget.AnyWidget):
    _esm = '''export default { render({ model, el }) {
        model.on("change:data", () => el.append(`${model.get("data").byteLength} bytes back`));
    } }'''
    data = traitlets.Bytes().tag(sync=True)

upload, echo = ipywidgets.FileUpload(), Echo()
upload.observe(lambda _: setattr(echo, "data", bytes(upload.value[0].content)), "value")
ipywidgets.VBox([upload, echo, ipywidgets.Label(f"process {os.getpid()}")])
"""


def recipe(heading, language):
    section = (ROOT / "docs/publishing.md").read_text("utf-8").split(f"# {heading}\n")[1]
    return re.search(rf"^```{language}\n(.*?)^```", section, re.DOTALL | re.MULTILINE)[1]


def free_ports(count):
    with ExitStack() as stack:
        held = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [each.getsockname()[1] for each in held]


@contextmanager
def listening(port, *command, cwd, **environment):
    with subprocess.Popen(command, cwd=cwd, env=outside(**environment)) as process:
        try:
            own, deadline = psutil.Process(process.pid), time.monotonic() + 120
            while not any(c.laddr.port == port for c in own.net_connections()):
                assert process.poll() is None and time.monotonic() < deadline, "it did not start"
                time.sleep(0.2)
            yield
        finally:
            family = []
            with suppress(psutil.Error):
                family = psutil.Process(process.pid).children(recursive=True)
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            for each in (process, *family):
                with suppress(psutil.Error):
                    each.kill()


@pytest.fixture
def options(tmp_path):
    """What is added to a recipe's command: a page that tests the connection, and less waiting."""
    (tmp_path / "pages").mkdir()
    shutil.copy(ROOT / "notebooks/size_a_plant.ipynb", tmp_path / "pages")
    echo = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(ECHO)])
    nbformat.write(echo, tmp_path / "pages/echo.ipynb")
    return [f"--notebooks={tmp_path / 'pages'}", f"--grace={GRACE}", "--no-prepare"]


@pytest.fixture
def page():
    chromium = find_chromium() or program("chromium")
    flags = ["--no-proxy-server", f"--host-resolver-rules=MAP {HOST} 127.0.0.1, MAP * ~NOTFOUND"]
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=flags) as browser,
    ):
        page = browser.new_page()
        page.set_default_timeout(120_000)
        yield page


def open_echo(page, address):
    page.goto(f"{address}voila/render/echo.ipynb")
    return int(page.get_by_text(re.compile(r"^process \d+$")).inner_text().split()[1])


def use_the_dashboards(page, address, *, noticing_seconds=0):
    """From the first dashboard: see a plan, send and get a large file, leave, and drop out."""
    page.locator(".rk-hero .rk-panel[data-state=current]").wait_for()
    page.locator(".rk-chart svg").first.wait_for()

    left = open_echo(page, address)
    with page.expect_file_chooser() as chooser:
        page.click(".widget-upload")
    chooser.value.set_files({"name": "a.csv", "mimeType": "text/csv", "buffer": bytes(LARGE)})
    page.get_by_text(f"{LARGE} bytes back").wait_for(timeout=60_000)
    dropped = open_echo(page, address)
    wait_until_ended(left)

    # A browser that is held still neither answers nor closes its connection.
    found = page.context.browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")
    browser = [psutil.Process(each["id"]) for each in found["processInfo"]]
    assert psutil.pid_exists(dropped)
    start = time.monotonic()
    try:
        for process in browser:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        wait_until_ended(dropped, noticing_seconds + GRACE + 15)
    finally:
        for process in browser:
            with suppress(psutil.NoSuchProcess):
                process.resume()
    print(f"With --grace={GRACE}, a dropped page ended after {time.monotonic() - start:.0f} s.")
    page.locator("#lost").wait_for()


@pytest.mark.parametrize("guard", ["--token", "--allow-host"])
def test_behind_nginx(guard, options, page, tmp_path):
    front, back = free_ports(2)
    location = recipe("Behind a proxy", "nginx").replace("8866", str(back))
    kinds = "client_body", "proxy", "fastcgi", "uwsgi", "scgi"
    (tmp_path / "nginx.conf").write_text(
        f"""daemon off; master_process off; pid nginx.pid; events {{}}
        http {{
            access_log off; {" ".join(f"{kind}_temp_path {kind};" for kind in kinds)}
            server {{ listen 127.0.0.1:{front}; {location} }}
        }}"""
    )
    nginx = program("nginx"), "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"
    command = recipe("Behind a proxy", "sh").replace("8866", str(back))
    token, settings = secrets.token_hex(), {"REPTA_HOURS": "336", "PYTHONPATH": str(ROOT)}
    if guard == "--token":
        settings["REPTA_TOKEN"] = token
    else:
        command = command.replace("--token", f"--allow-host {HOST}:{front}")
    repta = sys.executable, "-m", "repta_kit", *shlex.split(command)[1:], *options
    with listening(back, *repta, cwd=tmp_path, **settings), listening(front, *nginx, cwd=tmp_path):
        address = f"http://{HOST}:{front}/ammonia/"
        page.goto(address)
        if guard == "--token":
            page.fill("[name=password]", token)
            page.press("[name=password]", "Enter")
        use_the_dashboards(page, address)


@pytest.fixture
def hub_programs(tmp_path):
    """A PATH with the hub's own environment, and the proxy that a hub starts."""
    folders = [uv_install(tmp_path, ROOT, "jupyterhub", "jupyter-server-proxy")]
    if not shutil.which("configurable-http-proxy"):
        create = (
            program("micromamba"),
            "create",
            "--yes",
            "--override-channels",
            "--channel=conda-forge",
        )
        run(*create, f"--prefix={tmp_path / 'proxy'}", "configurable-http-proxy", cwd=tmp_path)
        folders.append(tmp_path / "proxy/bin")
    yield ":".join([*map(str, folders), outside()["PATH"]])
    for folder in folders:
        shutil.rmtree(folder.parent)


def test_on_jupyterhub(hub_programs, options, page, tmp_path):
    front, hub, proxy = free_ports(3)
    password = secrets.token_hex()
    (tmp_path / "env/etc/jupyter/jupyter_server_config.py").write_text(
        re.sub(r"(ping_timeout = )\d+", rf"\g<1>{PING}", recipe("On JupyterHub", "py"))
        + f"c.ServerProxy.servers['repta']['command'] += {options}"
    )
    environment = {"REPTA_HOURS": "336", "REPTA_CACHE_DIR": str(tmp_path / "cache")}
    settings = {
        "JupyterHub.bind_url": f"http://127.0.0.1:{front}",
        "JupyterHub.hub_bind_url": f"http://127.0.0.1:{hub}",
        "ConfigurableHTTPProxy.api_url": f"http://127.0.0.1:{proxy}",
        "JupyterHub.authenticator_class": "dummy",
        "DummyAuthenticator.password": password,
        "JupyterHub.spawner_class": "simple",
        "SimpleLocalProcessSpawner.home_dir_template": str(tmp_path / "{username}"),
        "Spawner.args": ["--allow-root"],
        "Spawner.environment": environment | {"PATH": hub_programs},
        "Spawner.http_timeout": 120,
    }
    lines = (f"c.{name} = {value!r}\n" for name, value in settings.items())
    (tmp_path / "jupyterhub_config.py").write_text("".join(lines))
    with listening(hub, tmp_path / "env/bin/jupyterhub", cwd=tmp_path, PATH=hub_programs):
        # The hub listens a moment before its proxy has a route to it.
        for _ in range(100):
            with suppress(Error):
                if page.request.get(f"http://127.0.0.1:{front}/hub/health").ok:
                    break
            time.sleep(0.3)
        address = f"http://{HOST}:{front}/user/analyst/repta/"
        page.goto(f"http://{HOST}:{front}/hub/spawn?next=/user/analyst/repta/")
        page.fill("[name=username]", "analyst")
        page.fill("[name=password]", password)
        page.press("[name=password]", "Enter")
        use_the_dashboards(page, address, noticing_seconds=2 * PING + 5)
