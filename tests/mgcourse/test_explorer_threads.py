"""A slider's message arrives in another thread while a cell runs."""

import asyncio
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import matplotlib.pyplot as plt
import pytest

from mgcourse.explorer import live
from mgtutor.teach import Slider

MOVE = {"method": "update", "state": {"index": 1}}
PATIENCE = 120  # seconds; only a failing test waits so long


@pytest.fixture(autouse=True)
def inline_backend(monkeypatch):
    """In a kernel, each message from a widget ends with an event that closes every figure."""
    plt.close(plt.figure())  # pyplot looks for IPython when it makes its first figure
    events = SimpleNamespace(trigger=lambda name: name == "post_execute" and plt.close("all"))
    monkeypatch.setattr("IPython.get_ipython", lambda: SimpleNamespace(events=events))


class Explorer:
    """A live explorer whose drawing, if it happens in another thread, stops halfway."""

    def __init__(self):
        self.halfway, self.go_on = threading.Event(), threading.Event()
        self.mover = threading.Thread(target=self.move)
        self.slider, self.picture = live(self.draw, {"a": Slider("A", [1, 2])}).children

    def draw(self, a):
        plt.subplots(figsize=(1, 1))
        if threading.current_thread() is self.mover:
            self.halfway.set()
            self.go_on.wait(PATIENCE)
        return f"a={a}"

    def move(self):
        self.slider.comm.handle_msg({"content": {"data": MOVE}, "buffers": []})
        self.halfway.set()

    @contextmanager
    def moving(self):
        self.mover.start()
        try:
            assert self.halfway.wait(PATIENCE)
            yield
        finally:
            self.go_on.set()
            self.mover.join()


def test_a_move_leaves_a_cells_figure_current():
    async def cell():
        explorer, (mine, _) = Explorer(), plt.subplots()
        with explorer.moving():
            assert plt.gcf() is mine
        plt.close(mine)

    asyncio.run(cell())


@pytest.mark.parametrize("meddle", [plt.figure, lambda: plt.close("all")], ids=["opens", "closes"])
def test_a_cell_leaves_a_moves_figure_alone(meddle):
    async def cell():
        explorer = Explorer()
        with explorer.moving():
            meddle()
        return explorer.picture

    picture = asyncio.run(cell())
    plt.close("all")
    assert 'alt="a=2"' in picture.value


def test_a_move_in_the_cells_own_thread_redraws_at_once():
    async def cell():
        explorer = Explorer()
        explorer.move()
        assert 'alt="a=2"' in explorer.picture.value

    asyncio.run(cell())
