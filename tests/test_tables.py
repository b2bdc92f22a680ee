import argparse
import json

import pytest

from ccrap import InputError
from ccrap.tables import command, read_problem

REQUESTS = "Request,scheme,revenue,h_mean,h_var\n007,=a,3,1,4\n007,b,2,1,9\nNA,a,1,2,0\n"
RESOURCES = "resource,capacity,confidence\nh,100,0.95\n"


def tables(folder, old="", new=""):
    paths = folder / "requests.csv", folder / "resources.csv"
    for path, text in zip(paths, (REQUESTS, RESOURCES), strict=True):
        path.write_text(text.replace(old, new), encoding="utf-8-sig")
    return paths


def test_values_and_names(tmp_path):
    problem = read_problem(*tables(tmp_path))
    assert list(problem.requests) == ["007", "NA"]
    assert problem.std[:, 0].tolist() == [[2, 3], [0, 0]]
    assert problem.available.tolist() == [[True, True], [True, False]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("b,2", "b,", "row 3, column revenue"),
        (",b,", ",=a,", "row 3, column scheme"),
        ("2,0\n", "2,0\n007,c,1,1,1\n", "row 5, column request"),
        ("h_var", "g_var", "column g_var"),
        ("0.95", "95", "row 2, column confidence"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read_problem(*tables(tmp_path, old, new))


def test_command(tmp_path, capsys):
    requests, resources = tables(tmp_path)
    args = argparse.Namespace(requests=requests, resources=resources, policy="greedy", json=True)
    args.out = tmp_path / "out.csv"
    command.run(args)
    assert json.loads(capsys.readouterr().out)["revenue"] == 4
    assert "007,'=a,3.0" in args.out.read_text()
    args.out = requests
    with pytest.raises(InputError, match="is an input"):
        command.run(args)
