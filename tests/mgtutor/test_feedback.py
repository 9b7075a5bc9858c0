from functools import partial

import numpy as np
import pytest

from mgtutor.feedback import Feedback


def smooth(price, buy, least=0.0):
    """Shedding at a cost of δd²/2, in place of buying."""
    return least if price is None else max(buy - price, least)


def all_or_nothing(price, buy, least=0.0):
    return 30.0 if price is not None and price < buy else least


def replay(account, shed_at, buys, leasts, nu=50.0, scale=40.0):
    for buy, least in zip(buys, leasts, strict=True):
        now = partial(shed_at, buy=buy, least=least)
        shed = now(account.capped_price(nu, scale, now))
        account = account.after(shed)
        yield shed


def test_each_period_moves_the_price_as_13a_does():
    before = Feedback(limit=2.0, debt=-5.0, reserve=10)
    mu = (60 + 40) / (10 * 2.0)
    assert before.after(7.0).price(60, 40) == pytest.approx(before.price(60, 40) + mu * (7 - 2))
    assert Feedback(2.0, debt=-20.0, reserve=10).price(60, 40) == 60
    assert Feedback(2.0, debt=-500.0, reserve=10).price(60, 40) == 0


@pytest.mark.parametrize("shed_at", [smooth, all_or_nothing])
@pytest.mark.parametrize("limit", [0.05, 0.5])
def test_the_promise_holds_at_every_date_and_is_used(shed_at, limit):
    buys = np.random.default_rng(0).lognormal(4, 1, 5000)
    promised = limit * np.arange(1, len(buys) + 1)
    assert sum(shed_at(50.0, buy) for buy in buys) > 2 * promised[-1]  # with no feedback
    shed = np.cumsum(list(replay(Feedback(limit), shed_at, buys, 0 * buys)))
    assert (shed <= promised + 1e-9).all()
    assert shed[-1] > 0.8 * promised[-1]


def test_what_no_price_avoids_is_paid_back_before_any_more_is_shed():
    shed = list(replay(Feedback(1.0), smooth, [1000.0] * 6, [4.5, 0, 0, 0, 0, 0]))
    assert shed[:4] == [4.5, 0, 0, 0]
    assert 0 < shed[4] <= 0.5


def test_the_rule_has_no_units():
    buys = np.random.default_rng(1).lognormal(4, 1, 500)
    mw = list(replay(Feedback(0.5), smooth, buys, 0 * buys))

    def in_kw(price, buy, least):
        return 1000 * smooth(price and 1000 * price, buy)

    kw = list(replay(Feedback(500.0), in_kw, buys, 0 * buys, nu=0.05, scale=0.04))
    assert kw == pytest.approx(1000 * np.array(mw), abs=1e-3)
