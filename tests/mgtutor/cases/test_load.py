"""The kinds of source that `load_case` takes."""

import json

import pytest
from pytest import approx

import mgtutor as mg
from mgtutor.cases.load import BUILT_IN


def test_one_bus_is_empty():
    case = mg.load_case("one_bus")
    assert (case.network.bus_ids.tolist(), case.network.lines, case.base_mva) == ([1], 0, 1)
    assert (case.load.tolist(), case.generators.bus.size, case.notes) == ([0], 0, ())


def test_only_typed_cases_and_the_papers_take_version_1_defaults(edited, ppc):
    versions = {name: mg.load_case(name).study_version for name in BUILT_IN}
    assert versions == {"ieee14": 1, "one_bus": 2}
    assert (mg.make_case([1]).study_version, edited().study_version) == (1, 2)
    assert mg.load_case(ppc).study_version == 2


def test_a_python_file_is_never_run(tmp_path):
    (tmp_path / "case.PY").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    with pytest.raises(mg.InputError, match=r"case.PY: .*never run.*load_case\(ppc\).*savemat"):
        mg.load_case(tmp_path / "case.PY")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("source", [None, 14, [1], mg.make_case])
def test_other_things_are_not_cases(source):
    with pytest.raises(mg.InputError, match=f"type {type(source).__name__}. Give the path"):
        mg.load_case(source)


def test_the_flow_command_prints_notes_and_no_ties(run, tmp_path, triangle):
    path = tmp_path / "case.m"
    path.write_text(triangle + "mpc.bus(2, 2) = 3; mpc.storage = [30 1];")
    data = json.loads(run("flow", path, "--json")[1])
    assert data["flows_mw"] == approx([0, 45, 45])
    assert data["notes"] == list(mg.load_case(path).notes)
    text = run("flow", path)[1].splitlines()
    assert [line.split()[:3] for line in text[3:7]] == [
        ["1", "10", "20"], ["2", "20", "30"], ["3", "10", "30"], ["Total", "load", "is"],
    ]  # fmt: skip
    assert text[7:] == data["notes"]
    assert "storage" in text[7]
