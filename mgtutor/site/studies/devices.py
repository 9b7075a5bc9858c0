"""A site in Python. Each class is a table of the study file, and is checked as that is."""

from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass
from typing import Any

from numpy.typing import ArrayLike

from mgtutor.base.errors import InputError
from mgtutor.day.model import Day
from mgtutor.study import Study

Power = float | str
Profile = Power | ArrayLike | Mapping[str, Any]


@dataclass(frozen=True)
class Load:
    """A load whose `demand` is uncertain, by the study's ``demand_spread``.

    `demand` is one number, or a list or an array with a value for each step. `lost_load` is what
    a unit of its energy costs if it is not served: by default the study's. A `history`, such
    as ``{"file": "meter.csv", "column": "kW"}``, serves for a ``date`` and in a `backtest`.
    """

    name: str
    demand: Profile | None = None
    _: KW_ONLY
    lost_load: float | None = None
    bus: int | None = None
    history: Mapping[str, Any] | None = None
    forecast_history: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Genset:
    """A generator. What is planned costs `cost`, and what real time adds costs `redispatch`.

    The two together stay within `maximum`. On a case, one that lacks `maximum` or `cost` takes
    them from the case's own unit at its `bus`.
    """

    name: str
    maximum: Power | None = None
    cost: float | None = None
    _: KW_ONLY
    redispatch: float | None = None
    bus: int | None = None


@dataclass(frozen=True)
class Renewable:
    """Panels or a turbine: `forecast`·(1 + `spread`·z) for a Gaussian z, up to `capacity`.

    `forecast` is one number, or a list or an array with a value for each step. `history` and
    `forecast_history` are as in `Load`.
    """

    name: str
    _: KW_ONLY
    forecast: Profile | None = None
    capacity: Power | None = None
    spread: float | None = None
    bus: int | None = None
    history: Mapping[str, Any] | None = None
    forecast_history: Mapping[str, Any] | None = None


@dataclass(frozen=True)
class Battery:
    """A battery that holds `energy`, and charges or discharges at up to `power`.

    Parameters
    ----------
    power
        By default, enough to move all its energy in two hours.
    efficiency
        The share of a charge that comes back; by default 0.9.
    wear
        The cost of each unit of energy discharged; by default 0.
    start
        The first level: an energy, or a share such as the default, "50%".
    final_value
        What a unit of stored energy is worth after the last step. By default, what it would earn
        at the day's mean price.
    """

    name: str
    energy: float | str
    power: Power | None = None
    _: KW_ONLY
    efficiency: float | None = None
    wear: float | None = None
    start: float | str | None = None
    final_value: float | None = None
    bus: int | None = None


Device = Load | Genset | Renewable | Battery
_KINDS = {Load: "load", Genset: "generator", Renewable: "renewable", Battery: "battery"}


class _NotAStudy(InputError, AttributeError):
    """A site was used as a study. It is an AttributeError too, so that `hasattr` works."""


@dataclass(frozen=True, init=False)
class Site:
    """Devices and settings, which `load_study` and `sweep` take in place of a study file.

    Parameters
    ----------
    devices
        Each a `Load`, a `Genset`, a `Renewable` or the one `Battery`.
    name
        What tables and messages call the site.
    **settings
        Keys of a version 2 study file. Unless `case` is among them, the site is one bus, in kW.
        With `steps` or a battery it is a `Day`.

    Examples
    --------
    >>> import mgtutor as mg
    >>> devices = [mg.Load("mill", 500), mg.Genset("diesel", 300, cost=0.25)]
    >>> site = Site(devices, import_limit=400, demand_spread=0)
    >>> plan = mg.plan_mean(mg.load_study(site))
    >>> round(plan.p0), plan.g.round()
    (400, array([100.]))
    """

    devices: tuple[Device, ...]
    name: str
    settings: dict[str, Any]

    def __init__(self, devices: Iterable[Device], name: str = "site", **settings: Any) -> None:
        listed = tuple(devices) if isinstance(devices, Iterable) else (devices,)
        for device in listed:
            if type(device) not in _KINDS:
                kinds = "an mg.Load, Genset, Renewable or Battery"
                raise InputError(f"{name}: a device is {kinds}, not {device!r:.60}.")
        vars(self).update(devices=listed, name=name, settings=settings)  # the class is frozen

    def __getattr__(self, name: str) -> Any:
        of_a_study = {*dir(Study), *dir(Day), *Study.__annotations__, *Day.__annotations__}
        if not name.startswith("_") and name in of_a_study:
            raise _NotAStudy("This takes a study. Make one of the site with mg.load_study(site).")
        raise AttributeError(name)


def tables_of(site: Site) -> dict[str, Any]:
    """The site's devices, as a study file lists them."""
    tables: dict[str, Any] = {}
    for device in site.devices:
        keys = {key: value for key, value in asdict(device).items() if value is not None}
        tables.setdefault(_KINDS[type(device)], []).append(keys)
    return tables
