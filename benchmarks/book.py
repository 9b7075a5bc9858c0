"""What each chapter costs to run and to load, and how long the whole book takes to build."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import in_new_process
from mgcourse.course import CHAPTERS
from mgtutor.base.tables import Table

ROOT = Path(__file__).resolve().parents[1]

# IPython runs the cells in the measured process, as a kernel would. The pinning needs Linux.
_RUN = """
import json, os, sys
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
os.environ["MPLBACKEND"] = "Agg"
os.chdir(sys.argv[2])
from IPython.core.interactiveshell import InteractiveShell
shell = InteractiveShell.instance()
for cell in json.load(open(sys.argv[1], encoding="utf-8"))["cells"]:
    if cell["cell_type"] == "code":
        shell.run_cell("".join(cell["source"])).raise_error()
"""


def chapter(name: str) -> list[str]:
    """One chapter's row: CPU time, elapsed time and the peak memory of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        cpu, megabytes, _ = in_new_process("-c", _RUN, str(ROOT / f"book/{name}.ipynb"), folder)
        return [name, f"{cpu:.1f}", f"{time.perf_counter() - start:.1f}", f"{megabytes:.0f}"]


def run() -> Iterator[Table]:
    """Run each chapter on one core, then build the site in a scratch folder on all cores."""
    header = ["chapter", "CPU (s)", "elapsed (s)", "peak memory (MB)"]
    yield Table("Chapters on one core", header, [chapter(name) for name in CHAPTERS])

    scripts = Path(sys.executable).parent
    env = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    env["PATH"] = f"{scripts}{os.pathsep}{env['PATH']}"
    with tempfile.TemporaryDirectory() as folder:
        command = [str(scripts / "jupyter-book"), "build", str(ROOT), "--path-output", folder]
        start = time.perf_counter()
        subprocess.run([*command, "-q", "-W"], env=env, check=True, stdout=subprocess.DEVNULL)
        note = f"The build took {time.perf_counter() - start:.0f} s on {os.cpu_count()} cores."
        pages = sorted(Path(folder).glob("_build/html/book/*.html"))
        rows = [[page.stem, f"{page.stat().st_size / 1e6:.2f}"] for page in pages]
    yield Table("Pages, with their figures", ["page", "weight (MB)"], rows, note)
