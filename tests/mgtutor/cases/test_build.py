"""Cases typed by hand."""

import pytest
from pytest import approx

import mgtutor as mg


def test_one_bus():
    case = mg.make_case([5.0])
    assert (case.load.tolist(), case.flows().size, case.generators.bus.size) == ([5], 0, 0)
    assert case.network.ptdf().shape == (0, 1)


def test_every_field_arrives():
    unit = mg.Generator(2, maximum=9, linear=3, quadratic=0.5, minimum=1, output=2)
    case = mg.make_case([0, 7], [mg.Line(1, 2, 0.5, rating=6)], [unit], base_mva=10, name="pair")
    units = case.generators
    assert (case.name, case.network.susceptance[0], case.network.rating[0]) == ("pair", 20, 6)
    assert (units.bus[0], units.minimum[0], units.maximum[0]) == (1, 1, 9)
    assert (units.costs.linear[0], units.costs.quadratic[0]) == (3, 0.5)
    assert case.flows() == approx([5])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "no buses"),
        (([[1, 2]],), "one load for each bus"),
        (([float("nan")],), "NaN"),
        (([0, 1],), "joins bus 2 to"),
        (([0, 1], [(1, 3, 0.1)]), r"case \(branch row 1\): there is no bus 3"),
        (([0, 1], [(1, 2, 0), (2, 1, 0)]), "rows 1, 2 have zero reactance"),
        (([0, 1], [(1, 2, 0.1, 0)]), "rating is 0"),
        (([0, 1], [(1, 2)]), r"list of Line\(from_bus"),
        (([0, 1], mg.Line(1, 2, 0.1)), r"list of Line\(from_bus"),
        (([1], [], [(1, "big", 3)]), r"list of Generator\(bus"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(mg.InputError, match=message):
        mg.make_case(*arguments)
