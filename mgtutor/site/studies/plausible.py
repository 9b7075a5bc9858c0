"""Settings that are each fine alone, but make no sense together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from mgtutor.base.tables import short
from mgtutor.microgrid import Microgrid
from mgtutor.site.studies.keys import MAX_SPREAD, SPREAD_RULE
from mgtutor.site.studies.settings import Settings, is_one_bus, usual_values
from mgtutor.study import Study

_PRICES_APART = 200  # a price per MWh is 1,000 times one per kWh, and true ones may differ by 5
_DEAREST_BATTERY = 50  # wear is a tenth of a usual price, so the same slip stands out less
_ROUNDING = 1e-3  # so that 0.3333 hours are 20 minutes
# When a default of version 1 is absurd. These are round numbers: the paper's η is 0.4% of its load,
_LOOSEST_SHARE = 0.04  # and this is ten times that,
_TIGHTEST_SHARE = 4e-6  # and this a thousandth.
_ABSURD = 30  # A price is absurd if it is so many times off the default of version 2.


class _Price(NamedTuple):
    value: float
    key: str
    label: str


def check_site(settings: Settings) -> None:
    """Refuse a site that cannot be what its author meant."""
    description = settings.description
    for device in settings["renewable"]:
        too_high = device["forecast"] > device["capacity"]
        if too_high.any():
            t = too_high.argmax()
            raise description.fault(
                f"{device['key']}.forecast",
                f"forecast of renewable {device['name']!r}{description.at(t)} "
                f"({short(device['forecast'][t])}) is above its capacity "
                f"({short(device['capacity'])}). Give both in the study's unit "
                f"({settings.power_unit}).",
            )
    if is_one_bus(settings.case) and not settings.load.any():
        text = "one_bus has no load of its own. Add a [[load]] with a demand."
        raise description.fault("case", text)
    key = "uncertainty.demand_spread"
    if description.version > 1 and settings[key] > MAX_SPREAD:
        raise description.fault(key, f"{key} {SPREAD_RULE}, but is {settings[key]:g}.")


def check_outages(settings: Settings) -> None:
    """Refuse outages that a Markov chain with these steps cannot have."""
    description = settings.description
    key = "grid.outage_hours"
    hours = settings[key]
    chance = settings["grid.outage_chance"]
    if description.steps == 1 or settings.islanded or not 0 < chance < 1:
        return
    if hours < settings.hours * (1 - _ROUNDING):
        raise description.fault(
            key,
            f"{key} ({hours:g}) is shorter than a step of {description.minutes:g} minutes. Make it "
            f"{settings.hours:.4g} or more, or shorten horizon.minutes.",
        )
    least = settings.hours * chance / (1 - chance)
    if hours < least * (1 - _ROUNDING):
        raise description.fault(
            "grid.outage_chance" if key in settings.defaults else key,
            f"a connection cannot be down {100 * chance:g}% of the time in outages of {hours:g} h, "
            f"with a step or more between them. Make {key} {least:.4g} or more, or lower "
            "grid.outage_chance.",
        )


def check_prices(settings: Settings, t: int, microgrid: Microgrid) -> None:
    """Refuse prices at which trade alone earns without limit in step `t`."""
    description = settings.description
    defaults = settings.defaults
    buy = settings["prices.buy"][t]
    sell = settings["prices.sell"][t]
    at = description.at(t)

    def named(key: str) -> str:
        return f"the default {key}" if key in defaults else key

    if sell.max() > buy.min():
        raise description.fault(
            "prices.sell" if "prices.buy" in defaults else "prices.buy",
            f"{named('prices.sell')} reaches {sell.max():g}{at}, and {named('prices.buy')} falls "
            f"to {buy.min():g}. That allows arbitrage: buying and selling at once earns without "
            "limit. Keep the sell range at or below the buy range.",
        )
    if buy.min() < -microgrid.dump_price and microgrid.dumps_without_limit:
        raise description.fault(
            "prices.buy",
            f"prices.buy falls to {buy.min():g}{at}. That allows arbitrage: being paid to take "
            "energy and dumping it earns money. Raise prices.dump to "
            f"{-settings['prices.buy'].min():g} or more.",
        )

    beta = microgrid.day_ahead_price
    mean_buy = buy.mean()
    mean_sell = sell.mean()
    # A limit on the connection bounds the gain, but nobody means to speculate on a default.
    by_default = False
    if not microgrid.islanded and not mean_sell <= beta <= mean_buy:
        passed = "prices.buy" if beta > mean_buy else "prices.sell"
        by_default = passed in defaults or "prices.day_ahead" in defaults
    if by_default or microgrid.allows_arbitrage(mean_buy, mean_sell):
        cure = ", or give those as { markup = [low, high] }" if description.version > 1 else ""
        raise description.fault(
            "prices.day_ahead",
            f"{named('prices.day_ahead')} ({beta:g}){at} allows arbitrage: trading the day before "
            f"and undoing it in real time earns money. Put it between the means of "
            f"{named('prices.sell')} ({mean_sell:g}) and {named('prices.buy')} ({mean_buy:g})"
            f"{cure}.",
        )


def warn_of_unlikely(settings: Settings, steps: Sequence[Study]) -> None:
    """Warn of what is allowed, but is unlikely to give the answer that was wanted."""
    if settings.description.version == 1:
        _warn_of_absurd_defaults(settings)
        return
    eta = settings["elns_limit"]
    if eta >= settings.load.sum() > 0:
        text = f"elns_limit ({short(eta)}) is above the whole load, so all of it may be shed."
        settings.description.warn("elns_limit", text)
    _warn_of_speculation(settings, steps)
    _warn_of_price_units(settings, steps[0].microgrid.price_unit)


def _warn_of_speculation(settings: Settings, steps: Sequence[Study]) -> None:
    """A plan may trade the day before only to undo that in real time."""
    description = settings.description
    beta = settings["prices.day_ahead"]
    least_p0, most_p0 = np.transpose([step.microgrid.p0_bounds for step in steps])
    sells_ahead = (beta >= settings["prices.buy"].mean(axis=1)) & (least_p0 < 0)
    if sells_ahead.any():
        description.warn(
            "prices.buy",
            f"prices.buy is not above prices.day_ahead{description.at(sells_ahead.argmax())}, so "
            "the plan sells day-ahead and buys back in real time. Exports then earn the day-ahead "
            "price, and not prices.sell. Unless your tariff allows that, give prices.buy a markup, "
            "or set export_limit = 0.",
        )
    buys_ahead = (beta <= settings["prices.sell"].mean(axis=1)) & (most_p0 > 0)
    if buys_ahead.any():
        description.warn(
            "prices.sell",
            f"prices.sell is not below prices.day_ahead{description.at(buys_ahead.argmax())}, so "
            "the plan buys day-ahead what it may sell back in real time. Unless your tariff allows "
            "that, lower prices.sell.",
        )


def _warn_of_price_units(settings: Settings, unit: str) -> None:
    """One price may be per kWh, and another per MWh."""
    prices = [
        _Price(table["cost"] or 0, f"{table['key']}.cost", f"cost of {table['name']!r}")
        for table in settings["generator"]
    ]
    if not settings.islanded:
        mean = settings["prices.day_ahead"].clip(0).mean()
        prices.append(_Price(mean, "prices.day_ahead", "prices.day_ahead"))
    prices = [price for price in prices if price.value > 0]
    if not prices:
        return

    def compare(high: _Price, low: _Price, apart: float) -> None:
        if high.value >= apart * low.value:
            settings.description.warn(
                high.key,
                f"{high.label} is {short(high.value)}, but {low.label} is {short(low.value)}. "
                f"Give both in {unit}.",
            )

    compare(max(prices), min(prices), _PRICES_APART)
    for table in settings["battery"]:
        for entry in ("wear", "final_value"):
            own = _Price(table[entry] or 0, f"battery.0.{entry}", f"{entry} of {table['name']!r}")
            compare(own, max(prices), _DEAREST_BATTERY)


def _warn_of_absurd_defaults(settings: Settings) -> None:
    description = settings.description
    defaults = settings.defaults
    load = settings.load.sum()
    is_a_lesson = not description.is_file and settings.case.study_version == 1  # a typed case
    if is_a_lesson or not load:
        return
    absurd = []
    eta = settings["elns_limit"]
    if "elns_limit" in defaults and not _TIGHTEST_SHARE < eta / load < _LOOSEST_SHARE:
        absurd.append(f"elns_limit is {short(100 * eta / load, 3)}% of it")
    fitting = usual_values(description, settings.case, settings.load, version=2)
    for key in ("prices.day_ahead", "prices.shedding"):
        ratio = defaults.get(key, fitting[key]) / fitting[key]
        if not 1 / _ABSURD < ratio < _ABSURD:
            absurd.append(f"{key} is {short(ratio, 2)} times what would suit it")
    if absurd:
        description.warn(
            "",
            "the defaults of version 1 follow the case's base and not its load: "
            f"{', '.join(absurd)}. Set them, or put version = 2 at the top of the file.",
        )


def unused_keys(settings: Settings, microgrid: Microgrid) -> Iterator[str]:
    """Notes on keys that were given, and change nothing in this study."""
    reasons: dict[str, str] = {}

    def ignored(reason: str, *keys: str) -> None:
        for key in keys:
            reasons.setdefault(key, reason)

    names = microgrid.names_of("generator")
    if settings.description.steps == 1:
        ignored("the study has one step", "uncertainty.persistence", "grid.outage_hours")
    if microgrid.islanded:
        ignored("the site is an island", "grid.outage_hours", "grid.outage_chance")
        ignored("the site is an island", "grid.import_limit", "grid.export_limit")
    if not settings["grid.outage_chance"]:
        ignored("grid.outage_chance is 0", "grid.outage_hours")
    if not settings.own_load.any():
        reason = "the case has no load of its own to put wind beside"
        ignored(reason, "uncertainty.wind_penetration", "uncertainty.wind_correlation")
    if all(names):
        ignored("it is for the case's own generators", "redispatch_share")
        if not any(f"{name}.redispatch" in settings.defaults for name in names):
            ignored("every generator has its own", "prices.redispatch")
    if not microgrid.network.lines:
        ignored("the case has no lines", "line_limit")
    for key, reason in reasons.items():
        if settings.description.given.get(key):
            yield f"{key} has no effect, because {reason}."
