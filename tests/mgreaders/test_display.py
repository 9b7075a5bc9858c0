"""Printed numbers and tables."""

import math

import pytest

from mgreaders.display import Table, Tabular, number


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (-0.5, "-0.5000"), (-0.0, "0"), (3e-9, "3e-09"), (math.nan, "-")],
)
def test_number(value, text):
    assert number(value) == text


def test_a_result_prints_as_aligned_columns():
    class Result(Tabular):
        def table(self):
            return Table("Plan", ["unit", "MW"], [["g", "12.5"]], "A note.")

    assert repr(Result()) == "Plan\nunit    MW\n----  ----\ng     12.5\nA note."
    assert ">12.5</td>" in Result()._repr_html_()


def test_users_text_stays_text():
    text = "<script>\x1b[2J"
    table = Table(text, [text, text], [[text, text]], text)
    assert "\x1b" not in repr(table)
    assert table._repr_html_().count("&lt;script&gt;") == 6
