"""An invented year of market data, for trying a backtest with nothing to download."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import expit

from mgreaders.files import PathLike, explain, replacing
from mgtutor.base.arrays import Array, Seed, random_generator
from mgtutor.base.errors import InputError
from mgtutor.site.record import COLUMNS

_ZONE = "Europe/Berlin"
_DATA = "simulated_2025.csv"
_STUDY = f"""\
# The IEEE 14-bus microgrid, driven by a SIMULATED year. No real market is behind these numbers.
version = 1
units = "MW"
elns_limit = 0.2

[prices]
redispatch = 120
curtailment = 10
shedding = 20
dump = 600

[history]
timezone = "{_ZONE}"
"""


def simulate_history(folder: PathLike, seed: Seed = 0) -> Path:
    """Write a simulated 2025 and a study that backtests on it into `folder`; return the study.

    The year has seasons, weekends, windy spells, negative prices and spikes. Its file has local
    stamps, semicolons and decimal commas, as a download might. No other file is overwritten.
    """
    frame = _year(random_generator(seed))
    data = "# SIMULATED data from mgtutor, format version 1. Powers in MW, prices per MWh.\n"
    data += frame.to_csv(
        sep=";", decimal=",", float_format="%.2f", date_format="%d.%m.%Y %H:%M", lineterminator="\n"
    )
    entries = "".join(f'{name} = {{ file = "{_DATA}", column = "{name}" }}\n' for name in COLUMNS)
    study = Path(folder, "simulated.toml")
    files = {Path(folder, _DATA): data, study: _STUDY + entries}
    try:
        for path, text in files.items():
            if path.exists() and path.read_bytes() != text.encode():
                raise InputError(f"{path} exists and has other content. Name another folder.")
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written {explain(error, 'Name another')}") from None
    for path, text in files.items():
        with replacing(path) as scratch:
            scratch.write_bytes(text.encode())
    return study


def _year(rng: np.random.Generator) -> pd.DataFrame:
    """The six series. Every number here is invented, and fitted to no market."""
    time = pd.date_range("2025", "2026", freq="h", tz=_ZONE, inclusive="left", name="local time")
    n = len(time)
    winter = np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)

    def drift(hours: float) -> Array:
        """Gaussian noise of unit variance that remembers about this many hours."""
        keep = np.exp(-1 / hours)
        return lfilter([np.sqrt(1 - keep**2)], [1, -keep], rng.normal(size=n))

    daily = -np.cos(2 * np.pi * (time.hour.to_numpy() - 2) / 24)  # lowest at 2 in the night
    weekend = np.where(time.day_of_week >= 5, 0.1, 0)
    load = 1 + 0.1 * winter + 0.17 * daily - weekend + 0.03 * drift(72)
    weather = -1 + 0.4 * winter + 1.1 * drift(40)
    load_error = 0.04 * drift(6)
    wind = expit(weather + 0.25 * drift(4))
    wind_forecast = expit(weather)
    price = 30 + 55 * (load - 1) - 50 * (wind_forecast - 0.3) + 4 * drift(8)
    # When the region is short of power so is the microgrid, and that is when imbalance is dear.
    spread = 150 * (load_error - wind + wind_forecast) + 12 * rng.standard_t(4, n)
    has_spike = rng.random(n) < 0.004
    spread += np.where(has_spike, rng.lognormal(6, 1.2, n), 0)
    columns = {
        "demand": 900 * (load + load_error),
        "demand_forecast": 900 * load,
        "wind": 1500 * wind,
        "wind_forecast": 1500 * wind_forecast,
        "day_ahead_price": price,
        "imbalance_price": price + spread,
    }
    return pd.DataFrame(columns, index=time)
