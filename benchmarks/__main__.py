"""Run the named benchmarks, or the usual ones, on one thread."""

import argparse
import platform
from importlib import import_module

from threadpoolctl import threadpool_limits

USUAL = ["real_time", "accuracy", "day_ahead", "networks", "scaling", "series", "days"]
LONG = [
    "book",
    "grading",
    "large_network",
    "coverage",
    "intervals",
    "day_accuracy",
    "replay",
    "price_range",
]


def main() -> None:
    """Each benchmark is a module whose `run` yields tables."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(USUAL + LONG))
    names = parser.parse_args().names or USUAL
    if unknown := set(names) - {*USUAL, *LONG}:
        parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(USUAL + LONG)}")
    print(f"Python {platform.python_version()} on {platform.machine()}, one thread\n")
    for name in names:
        module = import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            for table in module.run():
                print(table, end="\n\n", flush=True)


if __name__ == "__main__":
    main()
