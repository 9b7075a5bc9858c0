"""The MATLAB that case files are written in."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import mgtutor as mg
from mgtutor.cases.load import MAX_CASE_BYTES


@pytest.mark.parametrize(
    ("then", "load"),
    [
        ("define_constants;\nmpc.bus(:, [PD, QD]) = mpc.bus(:, [PD QD]) / 1e3;", 0.09),
        ("[~, ~, ~, ~, a, b, ...\n c] = idx_bus;\nmpc.bus(end, c) = 1D2;", 100),
        ("mpc.bus(mpc.bus(:, 1) == 30, 3) = 7;", 7),
        ("k = find(mpc.bus(:, 3) >= 1); mpc.bus(k, 3) = 7;", 7),
        ("mpc.bus(:, 3) = [0 0 7];", 7),
        ("b = mpc.bus; b(3, 3) = 7;", 90),
        ("b = mpc.bus; b(3, 3) = 7; mpc.bus = b;", 7),
        ("fixed = 0;\nif fixed\n for k = 1:3\n mpc = f(mpc);\n end\nend", 90),
        ("if 0, x = 1; elseif 1, x = 2; elseif 1, x = 3; else, x = 4; end, mpc.bus(3,3) = x;", 2),
        ("if 0\n if 0\n else\n mpc.bus(3, 3) = 1;\n end\nelse\n mpc.bus(3, 3) = 2;\nend", 2),
        ("%{\n%{\n%}\nmpc.bus(3, 3) = 7;\n%}\n", 90),
        ("%{ not a block\nmpc.bus(3, 3) = 7;", 7),
        ("mpc.bus_name = {'5% ]'; 'it''s ...'; \"a;'\"}; mpc.bus(3, 3) = 7;", 7),
        ("note = date(); disp('loaded'); mpc.if.map = [1 2]; mpc.bus3p = [];", 90),
        ("\x1b[1;31mmpc.bus(3, 3)\x1b[0m = \u22127;", -7),
        ("return\nmpc.bus(3, 3) = 7;", 90),
        ("end\nfunction mpc = helper(mpc)\nmpc.bus(3, 3) = 7;\nend", 90),
    ],
)
def test_statements_after_the_tables(edited, then, load):
    assert edited(then=then).load == approx([0, 0, load])


ROW = "10 30 0 0.1 0 0 0 0 0 0 1"


@pytest.mark.parametrize(
    "then",
    [
        f"mpc.branch(end+1, :) = [{ROW}];",
        f"mpc.branch( end + 1 , : ) = [{ROW}]';",
        f"mpc.branch(3, :) = [{ROW}];",
        f"mpc.branch(size(mpc.branch, 1) + 1, 1:end) = [{ROW}];",
        f"n = length(mpc.branch(:, 1)); mpc.branch(n+1, :) = [{ROW}];",
        f"mpc.branch(end+1:end+2, :) = [{ROW}; {ROW}]; mpc.branch(end, :) = [];",
        f"[n, ~] = size(mpc.branch); mpc.branch(n+1, :) = [{ROW}];",
        f"mpc.branch = [mpc.branch; {ROW}];",
        f"mpc.branch = [mpc.branch\n [{ROW}]];",
        f"new = [{ROW}]; mpc.branch = vertcat(mpc.branch, new);",
        "mpc.branch(end+1, [1 2 4 11]) = [10 30 0.1 1];",
        "mpc.branch(end+1, :) = [10 30 0 0.1 zeros(1, 6) 1];",
        "mpc.branch(end+1, :) = mpc.branch(1, :); mpc.branch(end, 2) = 30;",
        "new = mpc.branch(1, :); new(2) = new(1) + 20; mpc.branch(end+1, :) = new;",
        f"b = []; b(end+1, :) = [{ROW}]; mpc.branch = [mpc.branch; b];",
        f"b(2, :) = [{ROW}]; b(b(:, 1) == 0, :) = [ ]; mpc.branch(3, :) = b;",
        f"mpc.branch(3, 1:13) = [7 7 {ROW}]; mpc.branch(1:2, 3:13) = mpc.branch(1:2, 1:11);"
        "mpc.branch(:, 1:2) = [];",
    ],
)
def test_a_row_is_appended(edited, then):
    assert edited({f"{ROW};": ""}, then).flows() == approx([10, 40, 50])


@pytest.mark.parametrize(
    ("then", "where"),
    [
        ("mpc.bus(end+1, :) = [40 7 0 0 0];", r"line 22 \(bus row 4\)"),
        ("mpc.bus = [mpc.bus\n40 7 0 0 0];", r"line 23 \(bus row 4\)"),
        ("mpc.bus = [40 1 0 0 0; mpc.bus]; mpc.bus(3, 2) = 7;", r"line 6 \(bus row 3\)"),
        ("mpc.bus(2, :) = []; mpc.bus(2, 2) = 7;", r"line 7 \(bus row 2\)"),
    ],
)
def test_rows_keep_their_lines_as_a_table_grows_and_shrinks(edited, then, where):
    with pytest.raises(mg.InputError, match=f"{where}: 7 is not a bus type"):
        edited(then=then)


@pytest.mark.parametrize(
    "then",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(:, 3) = rand(3, 1);",
        "mpc.bus(:, PD) = 0;",
        "x = mpc.bus(4, 3); mpc.bus(3, 3) = x;",
        "mpc.bus(end+1, :) = [40 1 5];",
        "s = load('other'); s.bus(1, :) = [10 3 0 0 0]; mpc.bus = s.bus;",
        "mpc.bus(3, 3) = max(1, 2);",
        "mpc.bus(3, 3) = size(mpc.bus, 0);",
        "mpc.bus = zeros(-1, 2.5);",
        "mpc.bus(0, 3) = 1;",
        "mpc.bus(9) = 1;",
        "mpc.bus(:, 3) = [1 2];",
        "mpc.bus(:, 3) += 1;",
        "mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 3);",
        "mpc.gen(2, 3) = [];",
        "mpc.gen(3, :) = [];",
        "mpc.('bus')(3, 3) = 1;",
        "mpc(1).bus(3, 3) = 1;",
        "[mpc.bus, x] = deal(1, 2);",
        "x = 1; x = unknown(2); mpc.bus(3, 3) = x;",
        "x = evalc('mpc.bus(3, 3) = 1');",
        "for k = 1:3, mpc.bus(k, 3) = 1; end",
        "if unknown, mpc.bus(3, 3) = 1; end",
        "if 1\nmpc.bus(3, 3) = 1;",
        "another_script;",
        "mpc.bus3p = [1 1 12.47 1 1 1 0 -120 120];",
        "clear mpc;",
        "mpc.bus(3, 3) = 90 / 1",
        "mpc.bus(3, 3) = ...\n",
        "mpc.bus_name = {'cut",
        "%{\nmpc.bus(3, 3) = 1;",
        "x = (1];",
    ],
)
def test_what_is_not_understood_names_its_line(edited, then):
    with pytest.raises(mg.InputError, match=r"case\.m, line 22: "):
        edited(then=then)


@pytest.mark.slow
@pytest.mark.parametrize(
    "then",
    [
        "mpc.baseMVA = " + "(" * 5000 + "1" + ")" * 5000 + ";",
        "mpc.baseMVA = " + "-" * 5000 + "1;",
        "mpc.baseMVA = " + "1+" * 200_000 + "1;",
        "x = 1:1e12;",
        "x = 1:1e5; y = x + x';",
        "x = 1:1e5;" + "x = [x x];" * 60,
        "clc;" * 30_000,
        "x(4e5, 4e5) = 1;",
        "x = zeros(1e6);",
        "x = ones(1e15, 0); y = x(:, []);",
    ],
    ids=[
        "brackets",
        "signs",
        "symbols",
        "range",
        "outer sum",
        "doubling",
        "statements",
        "growth",
        "zeros",
        "empty",
    ],
)
def test_work_is_limited(edited, then):
    with pytest.raises(mg.InputError, match="line 22: .*limit"):
        edited(then=then)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"'2'": "'1'"}, "line 2: .* version '1'"),
        ({"30 1 90 0 0": "30 1 90 0"}, "line 7: this row has 4 values where others .* 5"),
        ({"10 3 0 0 0": "10 3 0 0 0 0"}, "line 5: this row has 6 values"),
        ({"10 3 0 0": "10 3 ...\n0 0", "30 1 90": "30 1 9O"}, "line 8: .*'O'"),
        ({"30 1 90": "30,1,,90"}, "line 7: a value is missing"),
        ({"30 1 90": "30 1 90,05"}, "line 7: .* decimal comma"),
        ({"mpc.branch": "mpc.branches"}, "mpc.branch is missing"),
        ({"mpc.bus = [": "mpc.bus = [ % in kW here, converted to MW below"}, "but they are not"),
    ],
)
def test_bad_text(edited, changes, message):
    with pytest.raises(mg.InputError, match=message):
        edited(changes)


def test_version_1_and_other_files(load_text, triangle):
    old = triangle.replace("mpc.version = '2';", "").replace("mpc.", "")
    with pytest.raises(mg.InputError, match="version 1 .*savecase"):
        load_text(old.replace("mpc =", "[baseMVA, bus, gen, branch] ="))
    for text in ("", "time,load\n1,2\n"):
        with pytest.raises(mg.InputError, match="not a MATPOWER case"):
            load_text(text)


def test_a_file_past_the_limit(tmp_path):
    with open(tmp_path / "big.m", "wb") as file:
        file.truncate(MAX_CASE_BYTES + 1)
    with pytest.raises(mg.InputError, match="limit of 32 MB"):
        mg.load_case(tmp_path / "big.m")


def test_a_file_cut_anywhere_is_refused_or_lacks_only_whole_tables(load_text, triangle):
    loaded = []
    for length in range(len(triangle)):
        try:
            case = load_text(triangle[:length])
        except mg.InputError:
            continue
        assert case.flows() == approx([10, 40, 50])
        loaded.append(triangle[:length].rstrip(";\n"))
    assert set(loaded) == {triangle.partition(";\nmpc.gencost")[0], triangle.rstrip(";\n")}


def numbers(case):
    network, units = case.network, case.generators
    arrays = (case.flows(), case.load, network.rating, network.bus_ids, units.maximum)
    return np.concatenate([*arrays, units.costs.linear, units.costs.quadratic]).tolist()


SPELLINGS = ["{}", "+{}", "{}e0", "{}D+00", "({})", "2*{}/2", "{}/sqrt(1)"]
GAPS = [" ", "\t", ",", " , ", "\xa0", " ...\n", ", ... it's ] 5%\n  "]
ROW_ENDS = [";\n", "\n", "; ", ",;\n\n", " % café ]; 'a\n", ";\n%{\n1 2 ];\n%}\n", "\n  # 1 2\n"]


@given(
    random=st.randoms(use_true_random=True),
    spellings=st.lists(st.sampled_from(SPELLINGS), min_size=1),
    struct=st.sampled_from(["mpc", "grid_1"]),
    header=st.sampled_from(["function mpc = f", "function [mpc] = f()", "clear; mpc = struct();"]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
)
def test_respelling_gives_the_same_case(
    load_text, triangle, random, spellings, struct, header, line_end, encoding
):
    def respell(row):
        first, *rest = (random.choice(spellings).format(value) for value in row[1].split())
        cells = "".join(random.choice(GAPS) + value for value in rest)
        return first + cells + random.choice(ROW_ENDS)

    text = re.sub(r"    (.*);\n", respell, triangle).replace("function mpc = triangle", header)
    text = text.replace("mpc", struct).replace("\n", line_end)
    assert numbers(load_text(text, encoding)) == numbers(load_text(triangle))


DEBRIS = [*"[](){}'\";,%\n =-:^/.~0é\0", "", "...", "NaN", "Inf", "1e308", "1e-320", "end", "if "]
TAIL = "define_constants;\nif 1\nk = 1:2;\nmpc.gen(k, [PG QG]) = abs(mpc.gen(k, 2:3)) / 2^2;\nend\n"
TAIL += "r = zeros(1, 11); r(1:2) = 1; mpc.branch(size(r, 1) + 3, :) = r; mpc.branch(4, :) = [];\n"


@settings(max_examples=400)
@given(random=st.randoms(use_true_random=True), edits=st.integers(1, 3))
@pytest.mark.filterwarnings("error")
def test_a_damaged_file_loads_or_raises_input_error(load_text, triangle, random, edits):
    text = triangle + TAIL
    for _ in range(edits):
        at = random.randrange(len(text))
        text = text[:at] + random.choice(DEBRIS) + text[at + random.randrange(3) :]
    try:
        case = load_text(text)
    except mg.InputError as error:
        assert "case.m" in str(error)
    else:
        assert np.isfinite(case.flows()).all()
