"""Settings that are each fine alone, but make no sense together."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from mgtutor.base.errors import InputError
from mgtutor.base.tables import short
from mgtutor.microgrid import Microgrid
from mgtutor.site.studies.keys import MAX_SPREAD, SPREAD_RULE
from mgtutor.site.studies.settings import Settings, is_one_bus, usual_values
from mgtutor.study import Study

_PRICES_APART = 200  # as a price per MWh is from one per kWh
_DEAREST_BATTERY = 50  # wear is a tenth of a usual price, so its slip lies nearer
_ROUNDING = 1e-3  # so that 0.3333 hours are 20 minutes
_ABSURD = 30  # a default of version 1 that is this many times off
_LOOSEST_SHARE, _TIGHTEST_SHARE = 0.04, 4e-6  # of the load, for a default η: the paper has 0.4%


def check_devices(s: Settings) -> None:
    """Refuse a site that cannot be what its author meant."""
    for device in s["renewable"]:
        for t in np.flatnonzero(device["forecast"] > device["capacity"]):
            raise s.said.fault(
                f"{device['key']}.forecast",
                f"forecast of renewable {device['name']!r}{s.said.at(t)} "
                f"({short(device['forecast'][t])}) is above its capacity "
                f"({short(device['capacity'])}). Give both in the study's unit ({s.power_unit}).",
            )
    if is_one_bus(s.case) and not s.load.any():
        raise s.said.fault("case", "one_bus has no load of its own. Add a [[load]] with a demand.")
    if s.said.version > 1 and s[key := "uncertainty.demand_spread"] > MAX_SPREAD:
        raise s.said.fault(key, f"{key} {SPREAD_RULE}, but is {s[key]:g}.")


def check_outages(s: Settings, m: Microgrid) -> None:
    """Refuse outages that a chain of these steps cannot have."""
    chance, hours = s["grid.outage_chance"], s[key := "grid.outage_hours"]
    if s.said.steps == 1 or m.islanded or not 0 < chance < 1:
        return
    if hours < s.hours * (1 - _ROUNDING):
        raise s.said.fault(
            key,
            f"{key} ({hours:g}) is shorter than a step of {60 * s.hours:g} minutes. Make it "
            f"{s.hours:.4g} or more, or shorten horizon.minutes.",
        )
    if hours < (least := s.hours * chance / (1 - chance)) * (1 - _ROUNDING):
        raise s.said.fault(
            "grid.outage_chance" if key in s.defaults else key,
            f"a connection cannot be down {100 * chance:g}% of the time in outages of {hours:g} h, "
            f"with a step or more between them. Make {key} {least:.4g} or more, or lower "
            "grid.outage_chance.",
        )


def check_prices(s: Settings, t: int, m: Microgrid) -> None:
    """Refuse prices at which trade alone earns without limit in step `t`."""
    buy = s["prices.buy"][t]
    sell = s["prices.sell"][t]
    at = s.said.at(t)

    def named(key: str) -> str:
        return f"the default {key}" if key in s.defaults else key

    if sell[1] > buy[0]:
        raise s.said.fault(
            "prices.sell" if "prices.buy" in s.defaults else "prices.buy",
            f"{named('prices.sell')} reaches {sell[1]:g}{at}, and {named('prices.buy')} falls to "
            f"{buy[0]:g}. That allows arbitrage: buying and selling at once earns without limit. "
            "Keep the sell range at or below the buy range.",
        )
    if buy[0] < -m.dump_price and m.dumps_without_limit:
        raise s.said.fault(
            "prices.buy",
            f"prices.buy falls to {buy[0]:g}{at}. That allows arbitrage: being paid to take energy "
            f"and dumping it earns money. Raise prices.dump to {-s['prices.buy'].min():g} or more.",
        )
    # A limit on the connection bounds the gain, but nobody means to speculate on a default.
    beta = m.day_ahead_price
    mean_buy = float(np.mean(buy))
    mean_sell = float(np.mean(sell))
    side = "prices.buy" if beta > mean_buy else "prices.sell" if beta < mean_sell else ""
    by_default = side and not m.islanded and {side, "prices.day_ahead"} & s.defaults.keys()
    if by_default or m.allows_arbitrage(mean_buy, mean_sell):
        cure = ", or give those as { markup = [low, high] }" if s.said.version > 1 else ""
        raise s.said.fault(
            "prices.day_ahead",
            f"{named('prices.day_ahead')} ({beta:g}){at} allows arbitrage: trading the day before "
            f"and undoing it in real time earns money. Put it between the means of "
            f"{named('prices.sell')} ({mean_sell:g}) and {named('prices.buy')} ({mean_buy:g})"
            f"{cure}.",
        )


def doubts(s: Settings, steps: Sequence[Study]) -> Iterator[InputError]:
    """Warnings: what is allowed, but is unlikely to give the answer that was wanted."""
    if s.said.version == 1:
        yield from _absurd_defaults(s)
        return
    if (eta := s["elns_limit"]) >= s.load.sum() > 0:
        text = f"elns_limit ({short(eta)}) is above the whole load, so all of it may be shed."
        yield s.said.fault("elns_limit", text)
    m = steps[0].microgrid
    beta = s["prices.day_ahead"]
    least, most = np.transpose([step.microgrid.p0_bounds for step in steps])
    for t in np.flatnonzero((beta >= s["prices.buy"].mean(1)) & (least < 0))[:1]:
        yield s.said.fault(
            "prices.buy",
            f"prices.buy is not above prices.day_ahead{s.said.at(t)}, so the plan sells day-ahead "
            "and buys back in real time. Exports then earn the day-ahead price, and not "
            "prices.sell. Unless your tariff allows that, give prices.buy a markup, or set "
            "export_limit = 0.",
        )
    for t in np.flatnonzero((beta <= s["prices.sell"].mean(1)) & (most > 0))[:1]:
        yield s.said.fault(
            "prices.sell",
            f"prices.sell is not below prices.day_ahead{s.said.at(t)}, so the plan buys day-ahead "
            "what it may sell back in real time. Unless your tariff allows that, lower "
            "prices.sell.",
        )
    prices = [(g["cost"], f"{g['key']}.cost", f"cost of {g['name']!r}") for g in s["generator"]]
    prices += [(beta.clip(0).mean(), "prices.day_ahead", "prices.day_ahead")] * (not m.islanded)
    prices = sorted(x for x in prices if (x[0] or 0) > 0)
    if prices and prices[-1][0] >= _PRICES_APART * prices[0][0]:
        (low, _, cheap) = prices[0]
        (high, key, dear) = prices[-1]
        text = f"{dear} is {short(high)}, but {cheap} is {short(low)}. Give both in {m.price_unit}."
        yield s.said.fault(key, text)
    for battery, entry in product(s["battery"], ("wear", "final_value")):
        if prices and (price := battery[entry] or 0) >= _DEAREST_BATTERY * prices[-1][0]:
            text = f"{entry} of {battery['name']!r} is {short(price)}, but {prices[-1][2]} is "
            text += f"{short(prices[-1][0])}. Give both in {m.price_unit}."
            yield s.said.fault(f"battery.0.{entry}", text)


def _absurd_defaults(s: Settings) -> Iterator[InputError]:
    eta = s["elns_limit"]
    load = s.load.sum()
    if not load or not (s.said.is_file or s.case.study_version > 1):  # a typed case is a lesson's
        return
    fitting = usual_values(s.said, s.case, s.unit, s.load, version=2)
    absurd = []
    if "elns_limit" in s.defaults and not _TIGHTEST_SHARE < eta / load < _LOOSEST_SHARE:
        absurd.append(f"elns_limit is {short(100 * eta / load, 3)}% of it")
    for key in ("prices.day_ahead", "prices.shedding"):
        if (
            key in s.defaults
            and not 1 / _ABSURD < (off := s.defaults[key] / fitting[key]) < _ABSURD
        ):
            absurd.append(f"{key} is {short(off, 2)} times what would suit it")
    if absurd:
        yield s.said.fault(
            "",
            "the defaults of version 1 follow the case's base and not its load: "
            f"{', '.join(absurd)}. Set them, or put version = 2 at the top of the file.",
        )


def unused(s: Settings, study: Study) -> Iterator[str]:
    """Notes on keys that were given, and change nothing in this study."""
    m = study.microgrid
    one_step = "the study has one step" * (s.said.steps == 1)
    island = "the site is an island" * m.islanded
    no_outages = "grid.outage_chance is 0" * (not s["grid.outage_chance"])
    no_wind = "the case has no load of its own to put wind beside" * (not s.own_load.any())
    no_units = "it is for the case's own generators" * all(m.names_of("generator"))
    own_price = [
        name and f"{name}.redispatch" not in s.defaults for name in m.names_of("generator")
    ]
    reasons = {
        "uncertainty.persistence": one_step,
        "grid.outage_hours": one_step or island or no_outages,
        "grid.outage_chance": island,
        "grid.import_limit": island,
        "grid.export_limit": island,
        "uncertainty.wind_penetration": no_wind,
        "uncertainty.wind_correlation": no_wind,
        "redispatch_share": no_units,
        "prices.redispatch": "every generator has its own" * all(own_price),
        "line_limit": "the case has no lines" * (not m.network.lines),
    }
    for key, reason in reasons.items():
        if reason and s.said.given.get(key):
            yield f"{key} has no effect, because {reason}."
