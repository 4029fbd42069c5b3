"""Every benchmark, one after another. Run it with nothing else on the machine."""

from __future__ import annotations

import subprocess
import sys

import repta_kit as rk
from benchmarks import measure

if __name__ == "__main__":
    parser = measure.parser(__doc__, list(rk.sites().index))
    parser.add_argument(
        "--pypsa", default="0", metavar="SECONDS", help="run PyPSA too: minutes a site"
    )
    given = parser.parse_args()
    for name, arguments in {
        "release": given.sites,
        "speed": given.sites,
        "project": given.sites,
        "life": given.sites,
        "real_life": given.sites,
        "markets": given.sites,
        "studies": given.sites,
        "ablation": [],
        "sites": given.sites,
        "peers": [*given.sites, "--pypsa", given.pypsa],
        "weather": [],
        "dashboard": [],
        "pages": [site for site in given.sites if site in rk.sites().index],
    }.items():
        print(f"\n## {name}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}", *arguments], check=True)
