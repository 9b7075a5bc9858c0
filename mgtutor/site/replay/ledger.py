"""The result of a backtest: a ledger with a row for each step, and its totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from mgreaders.files import PathLike
from mgreaders.spreadsheet import write_csv
from mgtutor.base.errors import InputError
from mgtutor.base.estimates import Estimate
from mgtutor.base.tables import Table, number
from mgtutor.base.units import Units
from mgtutor.results.assumptions import Result, assumptions, with_facts
from mgtutor.results.labels import ALL_LABELS, LABELS
from mgtutor.study import Study

VERSION = 2
METHODS = {"sa": LABELS["sa"], "sa_feedback": "SA feedback"} | ALL_LABELS
_PER_METHOD = ("p0", "generation", "cost", "shed", "curtailed", "dumped")
_REPLACED = {"day_ahead", "buy", "sell", "outage_chance"}  # the facts that a history overrides
_FROM_HISTORY = (
    "Prices and forecast errors come from [history], in place of the study's prices and spreads. "
    "Its series are scaled so that their past means are the load and the renewables above. It "
    "holds no outages."
)
_BOUND = "Perfect foresight is no policy, but a bound on those that end as full as they began."
COLUMNS = [
    *("note", "demand", "wind", "day_ahead_price", "buy_price", "sell_price", "sa_nu"),
    *(f"{method}_{name}" for method in LABELS for name in _PER_METHOD),
    *(f"sa_feedback_{name}" for name in (*_PER_METHOD, "nu", "debt")),
]


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Result):
    """What each method planned and paid, step by step, in the study's units.

    Attributes
    ----------
    ledger : pandas.DataFrame
        A row for each step, by its start in local time. Beside what happened, it has for each
        method columns such as ``sa_p0``, ``sa_generation``, ``sa_cost`` and ``sa_shed``.
        ``sa_feedback_debt`` is what that method has shed so far, less what was promised. A site's
        ledger adds ``sa_bill``, ``sa_level`` and more. A skipped step has only its ``note``.
    elns_limit : float
        η, the promise for each hour.
    power_unit : str
    reused : int
        How many hours came from a checkpoint.
    step_hours : float
        The length of a step.
    """

    ledger: pd.DataFrame
    elns_limit: float
    power_unit: str
    reused: int
    step_hours: float = 1.0

    @classmethod
    def of(
        cls,
        study: Study,
        starts: list[Any],
        rows: list[dict[str, Any]],
        reused: int,
        notes: Sequence[str] = (),
    ) -> "Backtest":
        """The backtest with these `rows`, and these `notes` on its data."""
        ledger = pd.DataFrame(rows, index=pd.DatetimeIndex(starts, name="start"), columns=COLUMNS)
        usual = assumptions(study)
        facts = [fact.without("spread") for fact in usual.facts if fact.key not in _REPLACED]
        assumed = with_facts(usual, facts, day_ahead_price=None)
        assumed = replace(assumed, notes=(*usual.notes, _FROM_HISTORY, *notes))
        return cls(ledger, study.elns_limit, study.microgrid.power_unit, reused, assumed=assumed)

    @property
    def settled(self) -> pd.DataFrame:
        """The rows of the steps that were not skipped."""
        return self.ledger.dropna(subset="sa_cost")

    @property
    def energy_unit(self) -> str:
        """The unit of the totals."""
        return Units(self.power_unit).energy

    @property
    def methods(self) -> dict[str, str]:
        """The label of each method in the ledger. One of version 1 has no ``sa_feedback``."""
        filled = self.settled.dropna(axis="columns").columns
        return {method: label for method, label in METHODS.items() if f"{method}_cost" in filled}

    @property
    def baseline(self) -> str:
        """The method that savings are counted from: the rule if there is a battery, or else AM1."""
        return "rule" if "rule_cost" in self.ledger else "mean"

    def saving(self, method: str = "sa_feedback") -> Estimate:
        """How much less a method paid than the `baseline`, with days taken as independent."""
        if method not in self.methods:
            raise InputError(f"method must be one of {', '.join(self.methods)}, not {method!r}.")
        rows = self.settled
        if rows.empty:
            return Estimate(0.0, np.inf)
        saved = rows[f"{self.baseline}_cost"] - rows[f"{method}_cost"]
        daily = saved.groupby(rows.index.date).sum()
        return Estimate.of(len(daily) * daily.to_numpy())

    def to_dict(self) -> dict[str, Any]:
        """The totals as plain data, ready for JSON. `hours` counts those that were settled."""
        rows = self.settled
        h = self.step_hours

        def hours(steps: int) -> float:
            return int(steps) if h == 1 else float(h * steps)

        totals: dict[str, Any] = {}
        for method in self.methods:
            totals[method] = {
                "cost": float(rows[f"{method}_cost"].sum()),
                "energy_not_served": h * float(rows[f"{method}_shed"].sum()),
                "hours_with_shedding": hours((rows[f"{method}_shed"] > 0).sum()),
                "curtailed": h * float(rows[f"{method}_curtailed"].sum()),
                "dumped": h * float(rows[f"{method}_dumped"].sum()),
                "saving": self.saving(method).to_dict(),
            }
            if f"{method}_bill" in rows:
                totals[method]["bill"] = float(rows[f"{method}_bill"].sum())
                totals[method]["final_level"] = float(rows[f"{method}_level"].iloc[-1])
        return totals | {
            "assumed": self.assumed.to_dict(),
            "baseline": self.baseline,
            "hours": hours(len(rows)),
            "hours_skipped": hours(len(self.ledger) - len(rows)),
            "notes": {k: hours(n) for k, n in self.ledger["note"].value_counts().items() if k},
            "promised": self.elns_limit * h * len(rows),
            "energy_unit": self.energy_unit,
        }

    def to_csv(self, path: PathLike) -> None:
        """Write the ledger, with each step's start in ISO 8601."""
        ledger = self.ledger if "sa_bill" in self.ledger else self.ledger.reindex(columns=COLUMNS)
        rows = ([start.isoformat(), *cells, VERSION] for start, *cells in ledger.itertuples())
        write_csv(path, ["start", *ledger.columns, "version"], rows)

    def table(self) -> Table:
        """One column for each method."""
        data = self.to_dict()
        unit = self.energy_unit
        methods = self.methods
        money = self.assumed.units.currency
        has_battery = self.baseline == "rule"
        labels = {"cost": f"realised cost ({money})"}
        if "sa_bill" in self.ledger:
            labels["bill"] = f"bill, without penalties ({money})"
        labels |= {
            "energy_not_served": f"energy not served ({unit})",
            "hours_with_shedding": "hours with shedding",
            "curtailed": f"renewables curtailed ({unit})",
            "dumped": f"energy dumped ({unit})",
        }
        if has_battery:
            labels["final_level"] = f"last level ({unit})"
        rows = [
            [label, *(_cell(data[method][key]) for method in methods)]
            for key, label in labels.items()
        ]
        against = "rule" if has_battery else "AM1"
        savings = [self.saving(method) for method in methods]
        rows[1:1] = [  # under the cost
            [f"saving against {against} ({money})", *(_cell(x.mean) for x in savings)],
            ["  give or take (95%)", *(_cell(x.half_width) for x in savings)],
        ]
        notes = [
            f"The limit promises {number(data['promised'])} {unit} not served, on average.",
            f"Hours skipped: {data['hours_skipped']:,g}.",
            *(f"Hours marked '{note}': {count:,g}." for note, count in data["notes"].items()),
            "The intervals take the days as independent, though weather comes in spells.",
        ]
        if has_battery:
            notes.append(_BOUND)
        first, last = self.ledger.index[[0, -1]]
        title = f"Backtest of {data['hours']:,g} hours, {first:%Y-%m-%d} to {last:%Y-%m-%d}"
        return Table(title, ["", *methods.values()], rows, "\n".join(notes))


def _cell(value: float) -> str:
    if value == np.inf:  # one day gives no interval
        return "-"
    decimals = 0 if isinstance(value, int) or abs(value) >= 1000 else 2
    return f"{value:,.{decimals}f}"
