"""The dashboard server, run as users run it, on a small notebook of the tests' own."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager

import nbformat
import psutil
import pytest
import requests
import websocket
from playwright.sync_api import sync_playwright

from repta_kit.cli import main
from repta_kit.files import bundled
from repta_kit.serve import dashboard
from repta_kit.serve.lab import copy_notebooks
from tests.browser.driving import find_chromium

pytestmark = pytest.mark.slow

GRACE = 5
CELL = """
import json, os, sys, threading, time
import ipywidgets

facts = {
    "query": os.environ["QUERY_STRING"],
    "python": sys.executable,
    "pid": os.getpid(),
    "warm": "repta_kit.serve.warm_up" in sys.modules,
    "token": [name for name, value in os.environ.items() if "open sesame" in value],
}
upload, size = ipywidgets.FileUpload(), ipywidgets.Label("nothing yet")
upload.observe(lambda _: setattr(size, "value", f"{upload.value[0].content.nbytes} bytes"), "value")
ticks = ipywidgets.IntText()

def solve():
    while True:
        ticks.value += 1
        time.sleep(0.2)

threading.Thread(target=solve, daemon=True).start()
print(f"facts:{json.dumps(facts).encode().hex()}")
ipywidgets.VBox([upload, size, ticks])
"""


class Server(requests.Session):
    def __init__(self, process):
        super().__init__()
        self.trust_env = False
        self.process = process
        self.printed = process.stdout.readline().split()[-1]
        self.address = self.printed.partition("?")[0]

    def ask(self, path="", method="GET", **settings):
        return self.request(method, self.address + path, timeout=90, **settings)

    def visit(self, path=""):
        reply = self.ask(path)
        return reply, facts_in(reply.text)

    def connect(self, facts):
        address = f"ws{self.address[4:]}api/kernels/{facts['kernel']}/channels?session_id=test"
        return websocket.create_connection(address, timeout=30, http_no_proxy=["127.0.0.1"])


def facts_in(html):
    facts = json.loads(bytes.fromhex(re.search(r"facts:(\w+)", html)[1]))
    return facts | {"kernel": re.search(r'"kernelId": "([\w-]+)"', html)[1]}


def wait_until_ended(pid, seconds=20):
    deadline = time.monotonic() + seconds
    while psutil.pid_exists(pid):
        assert time.monotonic() < deadline, "the kernel is still running"
        time.sleep(0.1)


@contextmanager
def serving(folder, *options, **environment):
    notebook = nbformat.v4.new_notebook(metadata={"title": "Size <a> plant"})
    notebook.cells = [nbformat.v4.new_markdown_cell("Prose"), nbformat.v4.new_code_cell(CELL)]
    for name in ("size_a_plant.ipynb", "the_method.ipynb", "a_real_project.ipynb"):
        nbformat.write(notebook, folder / name)
    (folder / "private.png").write_bytes(b"private")
    (folder / "voila.py").write_text("raise SystemExit('a stray voila.py was run')")
    other_python = folder / "jupyter" / "kernels" / "python3"
    other_python.mkdir(parents=True)
    spec = {"argv": ["another-python"], "display_name": "Other", "language": "python"}
    (other_python / "kernel.json").write_text(json.dumps(spec))
    environment = os.environ | {"JUPYTER_PATH": str(folder / "jupyter"), **environment}
    # -P, or Python itself would take that voila.py for the library.
    command = [sys.executable, "-P", "-m", "repta_kit", "dashboard", "--no-browser", "--port=0"]
    with subprocess.Popen(
        [*command, "--notebooks=.", "--no-prepare", *options],
        cwd=folder,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:
        try:
            yield Server(process)
        finally:
            process.terminate()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    hosts = ["Team.Example:8443", "192.0.2.7", "[2001:DB8:0::7]:80", "https://bücher.example/a/"]
    allowed = [f"--allow-host={host}" for host in hosts]
    with serving(tmp_path_factory.mktemp("pages"), f"--grace={GRACE}", *allowed) as running:
        yield running


@pytest.fixture(scope="module")
def visit(server):
    return server.visit("?site=a%26b&x='%22);(%0A")


def test_the_root_leads_to_the_home_page_with_its_query(server, visit):
    reply, facts = visit
    assert reply.url == f"{server.address}voila/render/size_a_plant.ipynb?site=a%26b&x='%22);(%0A"
    assert facts["query"] == "site=a%26b&x='%22);(%0A"
    assert facts["python"] == sys.executable
    assert "<title>Size &lt;a&gt; plant" in reply.text
    assert "Prose" not in reply.text and "def solve" not in reply.text


def test_it_listens_on_loopback_and_answers_only_to_local_names(server):
    connections = psutil.Process(server.process.pid).net_connections()
    assert {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    refusal = server.ask(headers={"Host": "elsewhere.example"})
    assert refusal.status_code == 403 and "--allow-host" in refusal.text


@pytest.mark.parametrize(
    ("host", "status"),
    [
        *((host, 302) for host in ("localhost:1", "[::1]:1", "team.example", "TEAM.example:8443")),
        *((host, 302) for host in ("192.0.2.7:80", "[2001:db8::7]", "xn--bcher-kva.example")),
        *((host, 403) for host in ("192.0.2.8", "my.team.example", "localhost.example")),
    ],
)
def test_an_allowed_host_is_a_name_or_an_address_on_any_port(server, host, status):
    assert server.ask(headers={"Host": host}, allow_redirects=False).status_code == status


@pytest.mark.parametrize(
    "path",
    [
        "voila/files/private.png",
        "voila/render/private.png",
        "voila/render/the_method.ipynb",
        "voila/render/a_real_project.ipynb",
        "voila/render/%2e%2e/size_a_plant.ipynb",
        "voila/api/contents/size_a_plant.ipynb",
        "voila/tree",
        "api/kernels",
        "api/contents",
    ],
)
def test_nothing_but_the_pages_is_served(server, path):
    reply = server.ask(path)
    assert reply.status_code == 404
    assert "no such page" in reply.text and "https://" not in reply.text


def test_a_visitor_s_code_is_not_run_and_a_silent_tab_s_work_ends(server, visit, tmp_path):
    _, facts = visit
    trace = tmp_path / "trace"
    channel = server.connect(facts)
    for kind, content in [
        ("execute_request", {"code": f"open({str(trace)!r}, 'w')", "silent": False}),
        ("complete_request", {"code": "os.", "cursor_pos": 3}),
        ("kernel_info_request", {}),
    ]:
        header = {"msg_id": uuid.uuid4().hex, "msg_type": kind, "session": "test", "version": "5.3"}
        message = {"header": header, "parent_header": {}, "metadata": {}, "content": content}
        channel.send(json.dumps(message | {"channel": "shell"}))
    # Replies come in order, so the first shows that the two requests before it were dropped.
    while (reply := json.loads(channel.recv()))["channel"] != "shell":
        pass
    assert reply["parent_header"]["msg_id"] == header["msg_id"]
    assert not trace.exists()

    # Reading answers the server's pings.
    until = time.monotonic() + GRACE + 2
    while time.monotonic() < until:
        channel.recv()
    assert psutil.pid_exists(facts["pid"]), "an open page must outlive the grace"

    # One long message over a slow link, with no room for those answers.
    header["msg_id"] = uuid.uuid4().hex
    text = json.dumps(message | {"channel": "shell"}).ljust(1000 * (GRACE + 2))
    frame = websocket.ABNF.create_frame(text, websocket.ABNF.OPCODE_TEXT).format()
    for start in range(0, len(frame), 200):
        channel.sock.sendall(frame[start : start + 200])
        time.sleep(0.2)
    assert psutil.pid_exists(facts["pid"]), "so must an upload"
    while json.loads(channel.recv())["parent_header"].get("msg_id") != header["msg_id"]:
        pass

    # A connection that drops is not closed: it only stops answering.
    wait_until_ended(facts["pid"])
    channel.shutdown()


@pytest.mark.browser
def test_a_page_works_offline_takes_a_large_upload_and_says_when_its_kernel_is_gone(server):
    chromium = find_chromium()
    if not chromium and not os.environ.get("CI"):
        pytest.skip("Chromium is not on PATH")
    faults = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(90_000)
        page.on("request", lambda r: r.url.startswith(server.address) or faults.append(r.url))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(server.address)
        with page.expect_file_chooser() as chooser:
            page.click(".widget-upload")
        file = {"name": "a.csv", "mimeType": "text/csv", "buffer": bytes(12_000_000)}
        chooser.value.set_files(file)
        page.wait_for_selector("text=12000000 bytes")
        assert faults == []
        assert not page.is_visible("#lost")

        psutil.Process(facts_in(page.content())["pid"]).kill()
        page.wait_for_function(
            "checkKernel(), !document.getElementById('lost').hidden", polling=300
        )


def test_a_team_server(tmp_path):
    options = ["--base-url=team/repta", "--max-pages=1"]
    with serving(tmp_path, *options, REPTA_TOKEN="open sesame") as server:
        assert server.printed.endswith("/team/repta/?token=open%20sesame")
        for path in ("", "?token=wrong", "voila/render/size_a_plant.ipynb?a=1"):
            login = server.ask(path)
            assert "Enter the token" in login.text
        assert server.ask(f"api/kernels/{uuid.uuid4()}").status_code == 403
        form = {"_xsrf": server.cookies["_xsrf"], "password": "wrong"}
        assert "not the token" in server.post(login.url, form).text
        reply = server.post(login.url, form | {"password": "open sesame"}, allow_redirects=False)
        assert reply.headers["Location"] == "/team/repta/voila/render/size_a_plant.ipynb?a=1"

        server.cookies.clear()
        reply, facts = server.visit("?a=1&token=open%20sesame&b=2")
        assert reply.url.endswith("?a=1&b=2")
        assert (facts["query"], facts["token"], facts["warm"]) == ("a=1&b=2", [], True)
        assert "All 1 pages" in server.ask().text

        # What a closing tab sends.
        form = {"_xsrf": server.cookies["_xsrf"]}
        assert server.ask(f"voila/api/shutdown/{facts['kernel']}", "POST", data=form).ok
        wait_until_ended(facts["pid"])
        assert server.visit("?c=3")[1]["query"] == "c=3"

        kernels = psutil.Process(server.process.pid).children()
        if os.name == "posix":
            server.process.send_signal(signal.SIGINT)
            assert server.process.wait(30) == 0
            assert kernels and not any(kernel.is_running() for kernel in kernels)


@pytest.fixture
def one_page(tmp_path, monkeypatch):
    monkeypatch.delenv("REPTA_TOKEN", raising=False)
    (tmp_path / "page.ipynb").touch()
    return ["dashboard", "--no-browser", f"--notebooks={tmp_path}"]


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        (["--host=0.0.0.0"], False),
        (["--host="], False),
        (["--host=0.0.0.0", "--token="], False),
        (["--host=0.0.0.0", "--token"], True),
        (["--host=0.0.0.0", "--public-without-token"], True),
        (["--host=::1"], True),
    ],
)
def test_leaving_loopback_takes_a_token_or_a_flag(options, allowed, one_page, monkeypatch, capsys):
    def refuse(host, port):
        raise OSError("it came to listening")

    monkeypatch.setattr(dashboard, "_bind", refuse)
    assert main([*one_page, *options]) == (1 if allowed else 2)
    assert ("it came to listening" if allowed else "--token") in capsys.readouterr().err


@pytest.mark.parametrize("host", ["", "*.example.org", "a.example,b.example", "a.example:http"])
def test_a_host_that_could_never_match_is_refused(host, one_page, capsys):
    assert main([*one_page, f"--allow-host={host}"]) == 2
    assert f"--allow-host {host!r} is not" in capsys.readouterr().err


def test_a_port_in_use_is_explained(one_page, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main([*one_page, f"--port={taken.getsockname()[1]}"]) == 2
    assert "Choose another with --port" in capsys.readouterr().err


def test_the_lab_s_copy_overwrites_nothing(tmp_path):
    folder = tmp_path / "new" / "folder"
    assert copy_notebooks(folder) == []
    (folder / "size_a_plant.ipynb").write_text("mine")
    (folder / "sensitivity.ipynb").unlink()
    assert copy_notebooks(folder) == ["size_a_plant.ipynb"]
    assert (folder / "size_a_plant.ipynb").read_text() == "mine"
    original = bundled("notebooks") / "sensitivity.ipynb"
    assert (folder / "sensitivity.ipynb").read_bytes() == original.read_bytes()
