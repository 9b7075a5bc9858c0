"""Reading ten years of quarter-hours, beside pandas reading the same cells."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import mgtutor as mg
from benchmarks.common import seconds
from mgtutor.base.tables import Table


def run() -> Iterator[Table]:
    """pandas only splits the cells and reads the numbers; it leaves the stamps as text."""
    starts = pd.date_range("2015", "2025", freq="15min", tz="Europe/Berlin", inclusive="left")
    load = np.random.default_rng(0).normal(50_000, 9000, len(starts)).round(2)
    local = starts.tz_localize(None)
    utc = starts.tz_convert(None)
    read = mg.read_series
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, stamps, separator, decimal in (
            ("ISO stamps in UTC", np.datetime_as_string(utc.to_numpy(), "s", "UTC"), ",", "."),
            ("local time, decimal commas", local.strftime("%d.%m.%Y %H:%M"), ";", ","),
        ):
            file = Path(folder, "load.csv")
            table = pd.DataFrame({"time": stamps, "load": load})
            table.to_csv(file, sep=separator, decimal=decimal, index=False)
            series = read(file, "load", timezone="Europe/Berlin")
            np.testing.assert_array_equal(series.stamps, utc)
            np.testing.assert_array_equal(series.values, load)
            ours = seconds(read, file, "load", timezone="Europe/Berlin")
            plain = seconds(pd.read_csv, file, sep=separator, decimal=decimal)
            rows.append([name, f"{ours:.2f}", f"{plain:.2f}", f"{ours / plain:.1f}"])
    header = ["file", "read_series (s)", "pandas.read_csv (s)", "ratio"]
    yield Table(f"Ten years of quarter-hours ({len(starts):,} rows)", header, rows)
