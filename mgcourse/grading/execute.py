"""An nbgrader preprocessor that runs a submission and marks it by the assignment's recipe."""

import json
import pickle
import shutil
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import fill
from typing import Any

import nbformat
from nbclient.exceptions import DeadKernelError
from nbformat.v4 import new_code_cell, new_output
from nbgrader.preprocessors import Execute
from nbgrader.utils import setenv
from traitlets import Float

from mgcourse.grading import probe
from mgcourse.grading.example import INDENT, WIDTH
from mgcourse.grading.folder import Course
from mgcourse.grading.marking import Part, Questions
from mgcourse.grading.numbers_cell import grade_id
from mgcourse.grading.restore import BORROWED
from mgcourse.grading.second_try import is_spare, keep_better, second_notebook
from mgcourse.grading.simulation import Simulation
from mgcourse.grading.watchdog import Limits, watchdog
from mgreaders.files import read_text
from mgtutor.base.errors import InputError

# What is kept of one cell's output, so that a loop that prints cannot fill the grader's memory.
_MAX_PRINTED = 20_000
_MAX_OUTPUTS = 100
_MAX_REPLY_BYTES = 20_000_000


class RunAndMark(Execute):
    """`Execute`, with hidden tests that are judged outside the kernel.

    A cell that overruns is interrupted. If the kernel ignores that, or dies, the notebook starts
    again without that cell, where `Execute` would lose the whole submission.
    """

    cpu_seconds = Float(30, help="The processor time that one cell may use.").tag(config=True)
    wall_seconds = Float(180, help="The time that one cell may take.").tag(config=True)
    megabytes = Float(2000, help="The memory that the kernel may hold.").tag(config=True)

    def preprocess(self, nb: Any, resources: Any = None, km: Any = None) -> tuple[Any, Any]:
        """nbgrader calls this from the course's folder."""
        names = resources["nbgrader"]
        home = resources["metadata"]["path"]
        self._parts = Course(Path.cwd()).parts(names["assignment"], names["student"])
        self._run(nb, home)
        source = Path("source", names["assignment"], f"{names['notebook']}.ipynb")
        if self._parts and source.is_file():
            second = second_notebook(nb, nbformat.read(source, 4), self._parts, self._settled)
            if second.cells:
                with suppress(DeadKernelError):
                    self._run(second, home)
                keep_better(nb, second, self._parts)
        return nb, resources

    def _run(self, nb: Any, home: str) -> None:
        # The cells that a restart skips: tests that have run, and cells that ended the kernel.
        self._settled: set[int] = set()
        # The watchdog keeps time, and a flood of output must not end the grading.
        self.timeout = None
        self.raise_on_iopub_timeout = False
        with (
            TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
            setenv(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1"),
        ):
            # Away from the course, a relative path leads to no secret, solution or other work.
            self._scratch = Path(scratch)
            work = shutil.copytree(home, self._scratch / "work")
            while True:
                settled = len(self._settled)
                try:
                    super().preprocess(nb, {"metadata": {"path": str(work)}})
                    return
                except DeadKernelError:
                    if len(self._settled) == settled:  # no cell was to blame
                        raise

    def preprocess_cell(self, cell: Any, resources: Any, index: int) -> tuple[Any, Any]:
        """Run one cell, unless an earlier pass has settled it."""
        if cell.cell_type != "code" or index in self._settled or is_spare(cell, self.nb):
            return cell, resources
        part = self._parts.get(grade_id(cell))
        overrun: list[str] = []
        limits = Limits(self.cpu_seconds, self.wall_seconds, self.megabytes)
        pid = self.km.provisioner.pid  # type: ignore[union-attr]
        try:
            with watchdog(pid, limits, overrun):
                if part:
                    self._settled.add(index)
                    share, feedback = self._mark(part, index)
                    _set_score(cell, share, feedback)
                else:
                    self.execute_cell(cell, index, store_history=True)
        except DeadKernelError:
            self._settled.add(index)
            overrun.append("It ended the Python process.")
            raise
        finally:
            if overrun:
                text = f"Your code was stopped here. {overrun[0]}"
                error = new_output("error", ename="Stopped", evalue=text, traceback=[text])
                cell.outputs = [error]
        return cell, resources

    def on_cell_executed(self, **kwargs: Any) -> None:
        """After `exit()` the kernel still replies, and the next cell would take the blame."""
        payloads = kwargs["execute_reply"]["content"].get("payload", [])
        if any(payload.get("source") == "ask_exit" for payload in payloads):
            raise DeadKernelError("exit() was called")
        super().on_cell_executed(**kwargs)

    def output(self, outs: list[Any], msg: Any, display_id: Any, cell_index: int) -> Any:
        """Keep only the start of what a cell prints, but all of its errors."""
        if msg["msg_type"] == "stream":
            room = _MAX_PRINTED - sum(len(out.get("text", "")) for out in outs)
            if room <= 0:
                return None
            msg["content"]["text"] = msg["content"]["text"][:room]
        if len(outs) >= _MAX_OUTPUTS and msg["msg_type"] == "display_data":
            return None
        return super().output(outs, msg, display_id, cell_index)

    def _mark(self, part: Part | Simulation, index: int) -> tuple[float, list[str]]:
        if part.personal and self.nb.metadata.get(BORROWED):
            return 0, ["This notebook was worked on the numbers of another student."]
        try:
            return part.run(lambda questions, watch: self._ask(questions, watch, index))
        except (InputError, ValueError, TypeError, LookupError, RecursionError):
            return 0, ["The tests got no usable reply from your code."]

    def _ask(self, questions: Questions, watch: bool, index: int) -> Any:
        asked = self._scratch / "asked"
        answered = self._scratch / f"answered{index}"
        asked.write_bytes(pickle.dumps((questions, watch)))
        answered.unlink(missing_ok=True)
        serve = f"__import__('runpy').run_path({probe.__file__!r})['serve']"
        names = "__import__('builtins').globals()"
        call = new_code_cell(f"{serve}({names}, {str(asked)!r}, {str(answered)!r})")
        cell = self.nb.cells[index]
        try:
            self.execute_cell(call, index, store_history=False)
        finally:
            self.nb.cells[index] = cell  # nbclient files what it ran in the notebook
        return json.loads(read_text(answered, _MAX_REPLY_BYTES))


def _set_score(cell: Any, share: float, feedback: list[str]) -> None:
    """nbgrader reads a test cell's result as its partial credit."""
    score = round(share * cell.metadata.nbgrader.points, 2)
    text = ""
    for line in feedback:
        if not line.startswith(INDENT):  # indented code is already wrapped where Python allows
            line = fill(line, WIDTH, subsequent_indent=INDENT)
        text += f"{line}\n"
    cell.outputs = [
        new_output("stream", name="stdout", text=text),
        new_output("execute_result", {"text/plain": f"{score:g}"}, execution_count=None),
    ]
