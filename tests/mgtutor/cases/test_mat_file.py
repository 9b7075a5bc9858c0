"""MATLAB's binary files."""

import gzip
import io

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.io import savemat

import mgtutor as mg
from mgreaders.matpower import mat_file


def saved(variables, **options):
    savemat(file := io.BytesIO(), variables, **options)
    return file.getvalue()


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "case.MAT").write_bytes(data)
        return mg.load_case(tmp_path / "case.MAT")

    return load


@pytest.mark.parametrize("name", ["mpc", "feeder_7", None])
@pytest.mark.parametrize("compressed", [False, True])
def test_a_struct_or_loose_variables(load, ppc, name, compressed):
    ppc |= {
        "bus": ppc["bus"].astype(np.uint8),
        "bus_name": np.array(["a", "", "süd"], dtype=object),
        "storage": {"bus": 30, "map": sparse.eye_array(2, format="csc"), "more": {}},
        "svc": np.zeros((0, 11)),
    }
    case = load(saved({name: ppc} if name else ppc, do_compression=compressed))
    assert case.flows() == approx([10, 40, 50])
    assert (case.generators.costs.linear.tolist(), case.study_version) == ([20, 40], 2)
    assert [note.split()[2] for note in case.notes[:-1]] == ["'storage'"]


def test_version_4(load, ppc):
    assert load(saved(ppc, format="4")).flows() == approx([10, 40, 50])


def test_tables_of_one_row_or_none(load, ppc):
    case = load(saved({"mpc": ppc | {"bus": [10, 3, 5, 0, 0], "gen": [], "branch": []}}))
    assert (case.load.tolist(), case.network.lines) == ([5], 0)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM", "v7.3"),
        (b"MATLAB 7.0 MAT-file".ljust(512) + b"\x89HDF\r\n", "HDF5"),
        (b"# Created by Octave 9.2.0\n# name: mpc\n", "Octave's text"),
        (b"Octave-1-L\0", "Octave's binary"),
        (gzip.compress(b"# Created by Octave"), "gzip"),
        (b"function mpc = case9\n" * 20, "not a MAT-file"),
        (b"", "not a MAT-file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_get_the_cure(load, data, cause):
    with pytest.raises(mg.InputError, match=f"case.MAT: .*{cause}.*'-v7'"):
        load(data)


def test_a_file_with_no_case(load):
    with pytest.raises(mg.InputError, match="case.MAT: the case has no baseMVA"):
        load(saved({"prices": [1, 2]}))


def test_limits(load, ppc, monkeypatch):
    monkeypatch.setattr(mat_file, "MAX_UNPACKED", 100_000)
    monkeypatch.setattr(mat_file, "MAX_ARRAYS", 100)
    half, deep = np.zeros(7000), 1
    for _ in range(mat_file.MAX_DEPTH):
        deep = {"a": deep}
    assert load(saved(ppc | {"a": half}, do_compression=True)).base_mva == 100
    for more in ({"a": half, "b": half}, {"a": np.zeros(100, dtype=object)}, {"a": deep}):
        with pytest.raises(mg.InputError, match="limit of 0.1 MB unpacked"):
            load(saved(ppc | more, do_compression=True))


@pytest.mark.parametrize("compressed", [False, True])
def test_a_file_cut_anywhere_is_refused(load, ppc, compressed):
    data = saved({"mpc": ppc}, do_compression=compressed)
    for length in range(0, len(data), 3):
        with pytest.raises(mg.InputError, match="case.MAT: "):
            load(data[:length])
