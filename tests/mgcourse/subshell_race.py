"""A message reaches a real kernel at a bad moment.

`make test-binder` runs this on ipykernel 7.0.1. Version 7.4 avoids both faults by itself, so the
file's name keeps it out of the other test runs.
"""

import pytest
from jupyter_client.manager import start_new_kernel

MOVE = {"method": "update", "state": {"index": 1}}
PATIENCE = 120  # seconds; only a failing test waits so long
CELL = """
%matplotlib inline
import matplotlib.pyplot as plt
from mgtutor.teach import Slider, explore, show

def draw(a):
    plt.subplots(figsize=(1, 1))
    return f"a={a}"

explore(draw, a=Slider("A", [1, 2]))
plt.subplots(figsize=(1, 1))
input()
show("the cell's own")
"""


@pytest.fixture
def kernel(monkeypatch):
    monkeypatch.delenv("MGTUTOR_SITE", raising=False)
    manager, client = start_new_kernel(startup_timeout=PATIENCE)
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_a_move_on_a_subshell_waits_for_the_running_cell(kernel):
    def until(wanted):
        while not wanted(message := kernel.get_iopub_msg(timeout=PATIENCE)):
            assert message["msg_type"] != "error", message["content"]["evalue"]
        return message["content"]

    kernel.control_channel.send(kernel.session.msg("create_subshell_request", {}))
    subshell = kernel.get_control_msg(timeout=PATIENCE)["content"]["subshell_id"]

    kernel.execute(CELL, allow_stdin=True)
    slider = until(lambda message: "SelectionSliderModel" in str(message["content"].get("data")))
    kernel.get_stdin_msg(timeout=PATIENCE)
    move = kernel.session.msg("comm_msg", {"comm_id": slider["comm_id"], "data": MOVE})
    move["header"]["subshell_id"] = subshell
    kernel.shell_channel.send(move)
    until(lambda message: message["content"].get("execution_state") == "idle")
    kernel.input("")

    first, second = (until(lambda message: "<img" in str(message["content"])) for _ in range(2))
    assert 'alt="the cell&#x27;s own"' in first["data"]["text/html"]
    assert 'alt="a=2"' in second["data"]["state"]["value"]


# It waits for the next request and takes the socket's wake-up call, as a reply can by chance.
OVERLOOK = """
stream = get_ipython().kernel.shell_stream
stream.io_loop.add_callback(lambda: (print("Waiting.", flush=True), stream.socket.poll()))
"""


def test_a_request_that_the_kernel_overlooks_is_still_answered(kernel):
    kernel.execute(CELL.replace("input()", "") + OVERLOOK)
    while "Waiting." not in kernel.get_iopub_msg(timeout=PATIENCE)["content"].get("text", ""):
        pass
    assert kernel.execute("pass", reply=True, timeout=PATIENCE)["content"]["status"] == "ok"
