"""What a replay carries over midnight. A checkpoint stores it, so it is plain data.

Within a day, each method's `Controller` holds its `State`, and that of `sa_feedback` an account of
its debt too. At midnight the level and the debt go on to the next day's controllers. The forecast
errors do not, since they belong to that day's forecasts.
"""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Midnight:
    """All that one day of a replay leaves to the next. The first day starts from the defaults.

    Attributes
    ----------
    levels : dict
        For each method, the battery's level at the start of that day and at its end.
    nu : float or None
        SA's price of reliability, from which the next day's SA starts.
    hedge : list
        For each time of day, how far SA's x lay from the plan for the forecast. The next day's SA
        starts as far from its own.
    debt : float
        What `sa_feedback` has shed so far, less what was promised.
    """

    levels: dict[str, list[float]] = field(default_factory=dict)
    nu: float | None = None
    hedge: list[list[float]] = field(default_factory=list)
    debt: float = 0.0

    def level_now(self, method: str, initial: float) -> float:
        """The level with which a `method` begins the next day, or else the `initial` one."""
        _, at_end = self.levels.get(method, (initial, initial))
        return at_end

    def level_when_planned(self, method: str, initial: float) -> float:
        """The level that its plan counts on: that of the midnight before the planning at noon."""
        at_start, _ = self.levels.get(method, (initial, initial))
        return at_start
