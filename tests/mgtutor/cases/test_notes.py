"""Whatever a source holds that the case leaves out is named."""

import pytest

import mgtutor as mg

NO_CONSTANT = {"40 7": "40 0"}


@pytest.mark.parametrize(
    ("then", "said"),
    [
        ("mpc.storage = [30 0 0 0.2];", "'storage' is left out"),
        ("mpc.storage = 30;", "'storage'"),
        ("mpc.storage(1, :) = [30 2];", "'storage'"),
        ("mpc.storage = []; mpc.storage(end+1, :) = [30 2];", "'storage'"),
        ("mpc.storage.bus = 30; mpc.storage.energy = 2;", "'storage'"),
        ("mpc.storage(1).bus = 30;", "'storage'"),
        ("mpc.storage = struct('bus', 30);", "'storage'"),
        ("mpc.storage = {30, 'lead'};", "'storage'"),
        ("s = [30 2]; mpc.storage = s;", "'storage'"),
        ("storage = [30 2];", "'storage'"),
        ("storage.UnitIdx = 2;", "'storage'"),
        ("mpc.reserves.req = 25;", "'reserves'"),
        ("mpc.dcline = [10 30 0 5 5];", "'dcline'"),
        ("mpc.bus(2, 2:3) = [4 5];", "leaves out bus 20, with 5.000 MW of load and 1 generator."),
        ("mpc.bus(4:5, :) = [7 4 0 0 0; 8 4 2 0 0];", "out bus 8, with 2.000 MW of load and 0 gen"),
        ("mpc.bus(3, 2) = 3;", "buses 10, 30 are read as substations"),
        ("mpc.branch(1:2, [4 11]) = [0 0; 0 1];", "closed switch, in branch row 2."),
        ("mpc.branch(2, 12:13) = [-30 30];", "ANGMIN"),
        ("mpc.gen(:, 10) = -5;", "may draw power for any length of time, at bus 20."),
        ("mpc.gencost(1, 7) = 9;", "constant"),
        ("mpc.gencost(1, 2) = 9;", "start-up"),
        ("mpc.gencost(1, :) = [1 0 0 2 5 150 15 350 0 0];", "constant"),
        ("mpc.gencost = [mpc.gencost; mpc.gencost];", "reactive power"),
    ],
)
def test_one_note_for_each_thing(edited, then, said):
    [note] = edited(NO_CONSTANT, then).notes
    assert said in note


@pytest.mark.parametrize(
    "then",
    [
        "mpc.areas = [1 10]; mpc.bus_name = {'a'; 'b'; 'c'}; mpc.genfuel = {'coal'; 'wind'};",
        "mpc.name = 'campus'; title = 'ours'; mpc.success = 1; mpc.f = 12;",
        "mpc.storage = []; mpc.dcline = zeros(0, 17);",
        "if 0, mpc.storage = [30 2]; end",
        "define_constants; unused = 3; k = [1 2]; mpc.gen(k, QG) = 1;",
        "mpc.bus(4, :) = [40 4 0 0 0]; mpc.gen(2, 8) = 0;",
        "mpc.branch(:, 12) = -360; mpc.branch(:, 13) = 360;",
        "mpc.gen(2, [2 9 10]) = [-5 0 -5]; mpc.gencost(2, 7) = 9;",
        "mpc.gencost(1, :) = [1 0 0 2 5 100 15 300 0 0];",
    ],
)
def test_no_note_where_nothing_is_lost(edited, then):
    assert edited(NO_CONSTANT, then).notes == ()


@pytest.mark.parametrize("storage", [[[30, 2]], {"bus": 30}, [{"bus": 30}], 30])
def test_a_table_in_or_beside_a_dictionary(ppc, storage):
    for source in (ppc | {"storage": storage}, {"mpc": ppc, "storage": [storage], "n": 3}):
        assert [note.split()[2] for note in mg.load_case(source).notes[:-1]] == ["'storage'"]
