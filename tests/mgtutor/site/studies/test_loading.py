"""What loading refuses as empty, and the warnings that it keeps."""

import json

import pytest

import mgtutor as mg

SITE = mg.Site([mg.Load("mill", 500), mg.Genset("diesel", 300, cost=0.25)])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", ["", " \r\n\t\n", "# version = 2\n", "\xa0\n", "\x1a"])
def test_an_empty_file_is_refused(tmp_path, text, encoding):
    path = tmp_path / "empty.toml"
    path.write_bytes(text.encode(encoding))
    with pytest.raises(mg.InputError, match="empty.toml: the file is empty.*mgtutor new"):
        mg.load_study(path, elns_limit=0.02)
    path.write_bytes(bytes(64))  # as a crash may leave it
    with pytest.raises(mg.InputError, match="the file is empty"):
        mg.load_study(path)


@pytest.mark.filterwarnings("error")
def test_a_file_that_says_anything_opens(tmp_path):
    path = tmp_path / "short.toml"
    path.write_text("version = 1")
    assert mg.load_study(path).microgrid.network.buses == 14
    path.write_text("[prices]\n# day_ahead = 1\n")
    with pytest.warns(mg.InputWarning, match="its tables are empty"):
        assert mg.load_study(path).microgrid.network.buses == 14


@pytest.mark.parametrize("source", ["campus", "village"])
def test_a_warning_stays_in_the_study(source):
    with pytest.warns(mg.InputWarning) as caught:
        study = mg.load_study(source, elns_limit=2000)
    assert study.notes.count(str(caught[0].message)) == 1
    assert str(caught[0].message) in mg.assumptions(study).notes


def test_a_sweep_keeps_the_warnings_of_every_value():
    with pytest.warns(mg.InputWarning) as caught:
        result = mg.sweep("campus", "elns_limit", [10, 2000], scenarios=64, workers=1)
    assert str(caught[0].message) in result.assumed.notes


def test_a_command_prints_a_warning_once_and_keeps_it_in_the_json(run):
    command = ("solve", "campus", "--set", "elns_limit=2000", "--scenarios", 64)
    _, out, err = run(*command)
    assert (out + err).count("above the whole load") == 1
    assert "above the whole load" in json.loads(run(*command, "--json")[1])["assumed"]["notes"][-1]


def test_hasattr_never_raises():
    things = [SITE, *SITE.devices, mg.load_study(SITE), mg.load_study("village"), mg]
    for name in {name for thing in things[:-1] for name in dir(thing)}:
        for thing in things:
            hasattr(thing, name)
    assert not hasattr(SITE, "steps")
    with pytest.raises(mg.InputError, match=r"mg.load_study\(site\)"):
        mg.solve_sa(SITE)
