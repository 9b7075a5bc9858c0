"""The sixth assignment's policy is marked on days that it cannot see in advance."""

import json
import runpy
from functools import partial

import numpy as np
import pytest

import mgtutor as mg
from mgcourse.grading import probe
from mgcourse.grading.folder import Course, assignments_folder, create_course

A6 = "a6_battery"
RECIPE = runpy.run_path(str(assignments_folder() / "recipes" / f"{A6}.py"))


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    create_course(folder := tmp_path_factory.mktemp("course"))
    course = Course(folder)
    course.record(A6, course.draw(A6, ["s"]))
    return course


@pytest.fixture(scope="module")
def mark(course):
    """Marks a policy that takes the site first. `told` gathers all that its kernel is sent."""
    site, part = RECIPE["as_site"](course.numbers(A6, "s")["data"]), course.parts(A6, "s")["policy"]

    def marked(policy, told=None):
        def ask(questions, watch):
            if told is not None:
                told.append(questions)
            return json.loads(probe.answer({"policy": partial(policy, site)}, questions, watch))

        share, lines = part.run(ask)
        return share, "\n".join(lines)

    return marked


def test_the_rule_closes_none_of_the_gap(mark):
    share, text = mark(RECIPE["rule"])
    assert share == 0 and "You close 0.0% of the gap" in text


def test_an_idle_battery_earns_nothing_and_is_told_one_hour_at_a_time(mark, course):
    assert mark(lambda *state: 0, told := [])[0] == 0
    stored = json.loads((course.folder / "held_back" / A6 / "s.json").read_text())
    z, outage = RECIPE["as_days"](stored["data"]["unseen"])
    start = course.numbers(A6, "s")["data"]["start"]
    assert len(told) == 24
    for t, ((_, cases),) in enumerate(told):
        hour = zip(z[:, t], outage[:, t], strict=True)
        assert cases == [dict(t=t, level=start, z=load, outage=down) for load, down in hour]
    seen = RECIPE["as_days"](course.numbers(A6, "s")["record"])[0]
    assert not {*map(tuple, seen)} & {*map(tuple, z)}


@pytest.mark.parametrize(
    "policy",
    [
        lambda site, t, level, z, outage: z,
        lambda site, t, level, z, outage: RECIPE["output_range"](site, level, z, False)[0] / 9,
        lambda *state: float("nan"),
    ],
    ids=["an endless battery", "charging in an outage", "not a number"],
)
def test_an_output_out_of_range_earns_nothing_and_is_shown(mark, policy):
    share, text = mark(policy)
    assert share == 0
    assert all(x in text for x in ("level = ", "# expected: {'at least'", "# received: "))


def test_the_bound_is_the_packages_perfect_foresight(course):
    numbers = course.numbers(A6, "s")
    site, (z, outage) = RECIPE["as_site"](numbers["data"]), RECIPE["as_days"](numbers["record"])
    z, outage = z[:4], outage[:4] | (abs(np.arange(24) - 19) < np.arange(4)[:, None])
    sizes = dict(start=site.start, wear=site.wear, final_value=site.final_value)
    devices = [
        mg.Load("clinic", 100, lost_load=site.lost_load),
        mg.Renewable("panels", capacity=500, forecast=100),
        mg.Battery("battery", site.energy, site.power, efficiency=site.k**2, **sizes),
    ]
    prices = dict(day_ahead=site.tariff.tolist(), buy={"markup": 0}, sell={"markup": 0})
    free = dict(shedding=1e-9, curtailment=0, dump=0, import_limit=1000, export_limit=0)
    day = mg.load_study(mg.Site(devices, steps=24, outage_chance=0.02, **prices, **free))
    days = mg.Days(
        mg.Scenarios(z[:, [t]].clip(0), (-z[:, [t]]).clip(0), price, price, outage[:, t])
        for t, price in enumerate(site.tariff)
    )
    theirs = mg.perfect_foresight(day, days, 0).cost.mean()
    assert RECIPE["foresight"](site, z, outage) == pytest.approx(theirs, rel=1e-4)
