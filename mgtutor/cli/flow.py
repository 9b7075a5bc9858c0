"""The command `flow`."""

import argparse
import math
from typing import Any

import mgtutor as mg
from mgtutor.base.tables import Table, number
from mgtutor.cli.common import add_command
from mgtutor.cli.output import report


def register(commands: Any) -> None:
    """Add the command."""
    parser = add_command(
        commands,
        "flow",
        _flow,
        "run a DC power flow at a case's own dispatch",
        """mgtutor flow ieee14 --plot flows.png
        mgtutor flow my_network.m --json""",
        plot="the flows",
    )
    parser.add_argument("case", metavar="CASE", help="a MATPOWER .m or .mat file, or ieee14")


def _flow(args: argparse.Namespace) -> None:
    case = mg.load_case(args.case)
    network = case.network
    flows = case.flows()
    load = float(case.load.sum())
    rows = [[str(row + 1), "", "", "off", "", ""] for row in range(len(flows))]
    for line, row in enumerate(case.in_service.nonzero()[0]):
        start = network.bus_ids[network.from_bus[line]]
        end = network.bus_ids[network.to_bus[line]]
        flow = round(flows[row], 9)  # so that a rounding error is shown as 0
        rating = network.rating[line]
        rows[row] = [str(row + 1), str(start), str(end), number(flow), "-", "-"]
        if rating < math.inf:
            rows[row][-2:] = [number(rating), f"{abs(flow) / rating:.0%}"]
    header = ["branch", "from", "to", "flow (MW)", "rating (MW)", "loading"]
    bus = network.bus_ids[network.reference]
    supply = "The substations make" if case.substations else f"Bus {bus}, the reference, makes"
    notes = [f"Total load is {number(load)} MW. {supply} up the balance.", *case.notes]
    table = Table(f"DC power flow of {case.name}", header, rows, "\n".join(notes))
    data = {"load_mw": load, "flows_mw": flows.tolist(), "notes": list(case.notes)}
    report(args, data, [table], figure=lambda teach: teach.plot_flows(case))
