"""Build the wheel, install it in a new environment outside the checkout, and use each command.

It needs only Python. Give a pip requirement, such as a git URL, to try that in place of the wheel.
"""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
LINKED_PAGES = ("sensitivity", "milp_versus_milfp", "weather_risk", "investment", "real_life")
TOKEN = "wheel-check"
# A script with no main guard, as people write them.
SCRIPT = """
import sys
from pathlib import Path

import repta_kit as rk
from repta_kit.files import bundled

for folder in ("data", "notebooks"):
    assert bundled(folder).is_relative_to(Path(sys.prefix).resolve()), bundled(folder)
weather = [rk.site(name) for name in rk.sites().index][0]
weather.frame.iloc[:336].to_csv("fortnight.csv")
table = rk.Study(rk.Plant(), rk.read_weather("fortnight.csv")).sweep("discount_rate", [0.04, 0.1])
assert table["lcoa"].iloc[0] < table["lcoa"].iloc[1], table
"""


def main() -> None:
    with tempfile.TemporaryDirectory(prefix="repta wheel ", ignore_cleanup_errors=True) as folder:
        os.chdir(folder)
        try:
            programs = install(sys.argv[1:])
            # The one could let the checkout in, and the other would slow every start.
            for name in ("PYTHONPATH", "PYTHONDONTWRITEBYTECODE"):
                os.environ.pop(name, None)
            os.environ |= {"REPTA_CACHE_DIR": str(Path("cache").resolve()), "REPTA_HOURS": "336"}
            for check in (check_size, check_dashboard, check_lab):
                check(programs)
                print(f"{check.__name__}: passed", flush=True)
        finally:
            os.chdir(CHECKOUT)


def install(requirements: list[str]) -> Path:
    """The new environment's folder of programs."""
    venv.create("env", with_pip=True)
    programs = Path("env", "Scripts" if os.name == "nt" else "bin").resolve()
    pip = [programs / "python", "-m", "pip", "--quiet"]
    if not requirements:
        subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir=dist", CHECKOUT], check=True)
        requirements = [str(wheel) for wheel in Path("dist").glob("*.whl")]
    subprocess.run([*pip, "install", "--no-compile", *requirements], check=True)
    return programs


def check_size(programs: Path) -> None:
    Path("script.py").write_text(SCRIPT, encoding="utf-8")
    subprocess.run([programs / "python", "script.py"], check=True)
    outputs = [f"plan.{suffix}" for suffix in ("zip", "xlsx", "html", "csv")]
    size = [programs / "repta", "size"]
    printed = subprocess.check_output([*size, "fortnight.csv", *(f"--output={o}" for o in outputs)])
    assert b"Cost of ammonia" in printed, printed
    assert all(Path(output).stat().st_size > 1000 for output in outputs)
    result = json.loads(subprocess.check_output([*size, "amarillo", "--json"]))
    assert result["weather"]["hours"] == 8760, result
    assert result["lcoa"] > 0 and result["gap"] <= 1e-4, result


def check_dashboard(programs: Path) -> None:
    with serving(programs / "repta", "dashboard", "--no-prepare", f"--token={TOKEN}") as address:
        for path in ("", *(f"voila/render/{page}.ipynb" for page in LINKED_PAGES)):
            page = get(address + path)
            assert "application/vnd.jupyter.widget-view+json" in page, f"/{path} shows no widget"
            assert '"output_type": "error"' not in page, f"a cell of /{path} failed"


def check_lab(programs: Path) -> None:
    with serving(programs / "repta", "lab", "copy", f"--IdentityProvider.token={TOKEN}") as address:
        assert "JupyterLab" in get(f"{address}lab")
        names = {entry["name"] for entry in json.loads(get(f"{address}api/contents"))["content"]}
        assert names == {path.name for path in CHECKOUT.glob("notebooks/*.ipynb")}, names
        kernel = json.loads(get(f"{address}api/kernelspecs"))["kernelspecs"]["python3"]
        assert Path(kernel["spec"]["argv"][0]).parent == programs, kernel


@contextmanager
def serving(*command: str | Path) -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryFile() as log:
        arguments = [*command, "--no-browser", f"--port={port}"]
        server = subprocess.Popen(arguments, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 120
            while not listens(port):
                assert server.poll() is None and time.monotonic() < deadline, "it did not start"
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/"
        except BaseException:
            log.seek(0)
            sys.stderr.buffer.write(log.read())
            raise
        finally:
            server.terminate()
            server.wait(60)


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def get(address: str) -> str:
    request = urllib.request.Request(address, headers={"Authorization": f"token {TOKEN}"})
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(request, timeout=180) as reply:
        return reply.read().decode()


if __name__ == "__main__":
    main()
