"""Record what a release promises: ``python tests/released/snapshot.py FOLDER``.

Run it once, with that release installed, and never edit what it wrote. The tests beside it hold
every later release to each such folder.
"""

import argparse
import ast
import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import shutil
import subprocess
import symtable
import sys
import tempfile
import zipfile
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import mgtutor as mg
from mgcourse import checks, course
from mgtutor.cli import main

MODULES = ("mgtutor", "mgtutor.teach", "mgtutor.teach.grading")
PACKAGES = ("mgreaders", "mgtutor", "mgcourse")
QUICK = "--scenarios 4096 --max-scenarios 2000"
SWEEP = f"sweep study.toml --over elns_limit=0.01,0.02 --replications 2 --workers 1 {QUICK}"
BACKTEST = "backtest study.toml --start 2024-01-17 --end 2024-01-17 --workers 1"
DAY = "--gap 0.01 --elns-error 0.1 --scenarios 64"
# The commands that keep a checkpoint, by the name of that file and of their CSV.
RESUMABLE = {
    "sweep": SWEEP,
    "backtest": BACKTEST,
    "day_sweep": f"sweep day.toml --over store.energy=0,20 --replications 1 --workers 1 {DAY}",
    "replay": "backtest site.toml --start 2024-01-16 --end 2024-01-17",
}
COMMANDS = [
    f"solve study.toml {QUICK}",
    "solve paper --set elns_limit=0.2 --cvar 0.9 --sample 64 --scenarios 4096",
    f"compare study.toml {QUICK}",
    "certify study.toml --replications 2 --scenarios 128",
    "flow feeder.m",
    "series market.csv --column imbalance_price",
    f"solve day.toml {DAY} --csv schedule.csv",
    f"compare day.toml {DAY}",
    f"solve site.toml --date 2024-01-17 {DAY}",
    *(f"{command} --checkpoint {name}.jsonl" for name, command in RESUMABLE.items()),
    "course course",
    "course instructor --instructor",
    "handout a1_congestion class.csv --course instructor",
]
FEEDER = """function mpc = feeder
mpc.version = '2';
mpc.baseMVA = 10;
mpc.bus = [
1 3 0 0 0 0 1 1 0 11 1 1.1 0.9;
2 1 4 0 0 0 1 1 0 11 1 1.1 0.9;
5 1 6 0 0 0 1 1 0 11 1 1.1 0.9];
mpc.gen = [5 0 0 0 0 1 10 1 5 0];
mpc.branch = [1 2 0 0.1 0 7 0 0 0 0 1 -360 360; 2 5 0 0.2 0 0 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 3 20 250 0];
"""
SITE = """version = 2
case = "one_bus"
units = "kW"
elns_limit = 0.5
grid = { import_limit = 150 }
battery = [{ name = "store", energy = 40, power = 20 }]
"""
TYPED = """horizon = { steps = 3 }
load = [{ name = "works", demand = [80, 120, 100] }]
generator = [{ name = "diesel", maximum = 30, cost = 0.3 }]
"""
METERED = """history = { timezone = "UTC" }
load = [{ name = "works", history = { file = "market.csv", column = "demand" } }]
renewable = [{ name = "mill", history = { file = "market.csv", column = "wind" } }]
"""
SERIES = ["demand", "demand_forecast", "wind", "wind_forecast"]
SERIES += ["day_ahead_price", "imbalance_price"]


def parameters(function):
    """Each parameter's name, kind and default."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def interface():
    """The parameters of every public name and member, or None for one that cannot be called."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            ours = getattr(item, "__module__", "").startswith(PACKAGES)
            is_error = inspect.isclass(item) and issubclass(item, Exception)
            found[path] = parameters(item) if ours and not is_error else None
            if not ours or not inspect.isclass(item):
                continue
            bases = [base for base in item.__mro__ if base.__module__.startswith(PACKAGES)]
            members = {member for base in bases for member in vars(base)}
            for member in members | set(getattr(item, "__dataclass_fields__", ())):
                if not member.startswith("_"):
                    value = getattr(item, member, None)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    found[f"{path}.{member}"] = parameters(value) if is_method else None
    return dict(sorted(found.items()))


def flags():
    """How each command takes each of its arguments."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        main([])
    parser = parse.call_args.args[0]
    parsers = {"mgtutor": parser} | parser._subparsers._group_actions[0].choices
    return {
        f"{command} {flag}": [
            type(action).__name__,
            action.required,
            str(action.default),
            sorted(action.choices or []),
        ]
        for command, parser in parsers.items()
        for position, action in enumerate(parser._actions)
        for flag in action.option_strings or [action.metavar or position]
    }


def run(command):
    """A command's JSON."""
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main([*command.split(), "--json"]) == 0
    return json.loads(out.getvalue())


def keys(data, path=""):
    """The path of every key in JSON data. What `notes` counts depends on the run."""
    if isinstance(data, list):
        return set().union(*(keys(item, f"{path}[]") for item in data))
    if not isinstance(data, dict) or path == ".notes":
        return set()
    return {f"{path}.{key}" for key in data}.union(
        *(keys(v, f"{path}.{k}") for k, v in data.items())
    )


def numbers(data):
    """Nested dataclasses and arrays as JSON data."""
    if dataclasses.is_dataclass(data):
        return {f.name: numbers(getattr(data, f.name)) for f in dataclasses.fields(data)}
    if isinstance(data, tuple) and data and dataclasses.is_dataclass(data[0]):  # a day's steps
        return {str(i): numbers(item) for i, item in enumerate(data)}
    return np.asarray(data).tolist()


def answers():
    """Each exercise's answer: a value, or the source of the book's own function."""
    found = {}
    for chapter in checks.chapters():
        cells = json.loads((course.book_folder() / f"{chapter}.ipynb").read_bytes())["cells"]
        code = "\n".join("".join(c["source"]) for c in cells if c["cell_type"] == "code")
        for name, exercise in checks.exercises_of(chapter).items():
            if exercise.trials:
                call = re.search(rf'(?m)^assert_correct\("{name}", (\w+)\)', code)
                source = definition(call[1], ast.parse(code[: call.start()]).body)
                found[name] = {"name": call[1], "source": source}
            else:
                found[name] = {
                    "value": json.loads(
                        json.dumps(exercise.answers()[checks.CORRECT], default=numbers)
                    )
                }
    return found


def definition(name, statements):
    """The source of the last of `statements` that binds `name`, and of all that this needs."""
    sources = [ast.unparse(statement) for statement in statements]
    scopes = [symtable.symtable(source, "cell", "exec") for source in sources]
    needed = set()

    def add(name, end):
        for i in reversed(range(end)):
            scope = scopes[i]
            if name in scope.get_identifiers() and scope.lookup(name).is_local():
                break
        else:
            return
        if i not in needed:
            needed.add(i)
            for symbol in scope.get_symbols():  # read as the statement runs
                if symbol.is_referenced() or isinstance(statements[i], ast.AugAssign):
                    add(symbol.get_name(), i)
            for inner in scope.get_children():  # read when its function is called
                for other in globals_of(inner):
                    add(other, len(sources))

    add(name, len(sources))
    return "".join(f"{sources[i]}\n" for i in sorted(needed))


def globals_of(scope):
    return [*scope.get_globals(), *(x for inner in scope.get_children() for x in globals_of(inner))]


def write_inputs():
    Path("feeder.m").write_text(FEEDER)
    entries = [f'{name} = {{ file = "market.csv", column = "{name}" }}\n' for name in SERIES]
    head = 'case = "feeder.m"\n\n[history]\ntimezone = "UTC"\n'
    Path("study.toml").write_text(head + "".join(entries))
    Path("study_mw.toml").write_text('version = 1\ncase = "feeder.m"\nunits = "MW"\n')
    Path("day.toml").write_text(SITE + TYPED)
    Path("site.toml").write_text(SITE + METERED)
    time = pd.date_range("2024-01-01", periods=17 * 24, freq="h", tz="UTC", name="time")
    low, high = [80, 90, 10, 20, 200, 100], [120, 110, 60, 50, 400, 700]
    values = np.random.default_rng(0).integers(low, high, (len(time), 6))
    pd.DataFrame(values, time, SERIES).to_csv("market.csv")
    Path("class.csv").write_text("Username\ns001\ns002\n")


def record(target):
    write_inputs()
    run("course instructor --instructor")
    nbgrader = [sys.executable, "-m", "nbgrader", "generate_assignment", "a1_congestion"]
    subprocess.run(nbgrader, cwd="instructor", check=True)
    printed = {command: run(command) for command in COMMANDS}
    for name, command in RESUMABLE.items():
        run(f"{command} --checkpoint {name}.jsonl --csv {name}.csv")
    for notebook in Path("course").glob("*.ipynb"):  # one chapter stands for all
        if notebook.stem != "power_flow":
            notebook.unlink()
    names = ("study.toml", "study_mw.toml", "feeder.m", "day.toml")
    studies = {name: mg.load_study(name) for name in names}
    promises = {
        "interface": interface(),
        "flags": flags(),
        "json_keys": {command: sorted(keys(data)) for command, data in printed.items()},
        "answers": answers(),
        "studies": {name: numbers(study) for name, study in studies.items()},
    }
    for name, entries in promises.items():
        lines = [f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (target / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    shutil.make_archive(str(target / "stored"), "zip")
    with zipfile.ZipFile(target / "chapters.zip", "w", zipfile.ZIP_DEFLATED) as chapters:
        for notebook in sorted(course.book_folder().glob("*.ipynb")):
            chapters.write(notebook, notebook.name)


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        record(folder)
