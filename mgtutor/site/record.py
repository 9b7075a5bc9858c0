"""The six hourly series of a backtest, read from a study file's [history] table."""

import os
from typing import Any

import pandas as pd

from mgreaders.files import PathLike
from mgtutor.base.errors import InputError
from mgtutor.site.history import check_entry, check_keys, how_read, local_zone, read_entry
from mgtutor.site.studies.description import is_case_file
from mgtutor.site.studies.file import beside, read_toml
from mgtutor.site.studies.keys import PRESETS

COLUMNS = (
    "demand",
    "demand_forecast",
    "wind",
    "wind_forecast",
    "day_ahead_price",
    "imbalance_price",
)
_EXAMPLE = '{ file = "load.csv", column = "Load" }'


def read_history(path: PathLike) -> pd.DataFrame:
    """The six series of a study file's ``[history]`` table, unscaled, as a backtest reads them.

    The columns are named after the table's entries. There is a row for each hour, by its start
    in local time, from the first hour that has all six values to the last. A gap is NaN.
    """
    frame, _ = read_record(path)
    return frame


def read_record(path: PathLike) -> tuple[pd.DataFrame, list[str]]:
    """`read_history`, and a sentence on how each series was read."""
    table = _history_table(path)
    try:
        check_keys("history", table, ["timezone", *COLUMNS])
        timezone = local_zone(table["timezone"])
        for name in COLUMNS:
            check_entry(f"history.{name}", table[name])
    except InputError as error:
        raise InputError(f"{path}: {error}") from None

    series = {}
    notes = []
    for name in COLUMNS:
        entry = table[name] | {"file": beside(path, table[name]["file"])}
        found = read_entry(f"{path}, history.{name}", entry, table["timezone"])
        series[name] = found.hourly().dropna()
        notes.append(how_read(f"history.{name}", entry, found))
    frame = pd.DataFrame(series).sort_index()
    complete = frame.dropna().index
    if complete.empty:
        spans = "; ".join(f"{name} {_span(values)}" for name, values in series.items())
        raise InputError(
            f"{path}: the series do not overlap: no hour has all six values ({spans}). "
            "Download them for one period."
        )
    hours = pd.date_range(complete[0], complete[-1], freq="h", name="start")
    return frame.reindex(hours).tz_convert(timezone), notes


def _history_table(path: PathLike) -> dict[str, Any]:
    if isinstance(path, str | os.PathLike) and path not in PRESETS and not is_case_file(path):
        tables, _ = read_toml(path)
        if isinstance(tables.get("history"), dict):
            return tables["history"]
    raise InputError(
        f"{path}: a backtest needs a study file with a [history] table. It holds timezone, "
        f"and for each of {', '.join(COLUMNS)} an entry such as {_EXAMPLE}."
    )


def _span(values: pd.Series) -> str:
    return f"{values.index[0]:%Y-%m-%d} to {values.index[-1]:%Y-%m-%d}" if len(values) else "empty"
