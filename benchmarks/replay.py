"""A month's backtest, beside the same month in the first release.

``python -m benchmarks.replay --help`` shows how to give a study, a period or a checkout.
"""

import argparse
import json
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import mgtutor as mg
from benchmarks.common import in_new_process
from mgtutor.base.tables import Table

RELEASE = "020895e"
ROOT = Path(__file__).resolve().parents[1]
_REPLAY = """
import json, pathlib, sys
checkout, *arguments = sys.argv[1:]
sys.path.insert(0, checkout)
import mgtutor as mg
assert pathlib.Path(mg.__file__).parents[1] == pathlib.Path(checkout), f"no mgtutor in {checkout}"
print(json.dumps(mg.backtest(*arguments, workers=1).to_dict()))
"""


def run(
    study: Path | None = None,
    start: str = "2025-06-01",
    end: str = "2025-06-30",
    released: Path | None = None,
) -> Iterator[Table]:
    """Each replay has a process of its own and one worker. Its time includes reading the files."""
    with tempfile.TemporaryDirectory() as folder:
        study = study or mg.simulate_history(folder)
        rows = []
        times = []
        for name, checkout in {"released": released or _unpack(Path(folder)), "now": ROOT}.items():
            arguments = str(checkout.resolve()), str(study), start, end
            cpu, _, output = in_new_process("-c", _REPLAY, *arguments)
            data = json.loads(output)
            sa = data["sa"]
            stalled = data["notes"].get("not converged", 0)
            totals = f"{sa['cost']:,.0f}", f"{sa['energy_not_served']:,.2f}"
            times.append(cpu)
            rows.append([name, f"{cpu:.1f}", f"{times[0] / cpu:.1f}x", str(stalled), *totals])
    header = ["", "CPU (s)", "speed", "hours not converged", "SA's cost", "SA's shedding"]
    yield Table(f"{study.name}, {start} to {end} ({data['hours']:,} hours)", header, rows)


def _unpack(folder: Path) -> Path:
    """The released package, from the repository's history."""
    archive = folder / "released.zip"
    subprocess.run(["git", "archive", "-o", archive, RELEASE, "mgtutor"], cwd=ROOT, check=True)
    shutil.unpack_archive(archive, folder)
    return folder


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks.replay", argument_default=argparse.SUPPRESS
    )
    parser.add_argument("--study", type=Path, help="a study with a [history] (a simulated year)")
    parser.add_argument("--start", metavar="DATE", help="the first day (2025-06-01)")
    parser.add_argument("--end", metavar="DATE", help="the last day (2025-06-30)")
    parser.add_argument("--released", type=Path, help="a checkout to compare with (from git)")
    print(*run(**vars(parser.parse_args())))
