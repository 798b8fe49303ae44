"""The short cuts at start-up give the values that Typer itself gives."""

import pytest
import typer

from inptools.cli.app import app
from inptools.cli.process import narrowed
from tests.support import inptools_command, packaged

ARGUMENTS = [
    ["audit", "a.inp"],
    ["audit", "a b.inp", "", "-o", "x.csv", "-o", "y.json", "--rule", "a=1", "--accuracy", "1e-6", "--json"],
    ["audit", ".", "--baseline", "old.json", "--min-pressure", "10", "--column", "Ukuran=diameter"],
    ["fireflow", "a.inp", "--jobs", "2"],
    ["plot", "map", "a.inp", "-o", "a.png"],
]


@pytest.mark.parametrize("arguments", ARGUMENTS, ids=" ".join)
def test_values_are_those_of_typer(arguments):
    name, *rest = arguments
    group = typer.main.get_command(narrowed(app, arguments))
    context = typer.Context(group, **group.context_settings)
    plain = typer.main.get_command(app).commands[name].make_context(name, list(rest), context)
    quick = group.get_command(context, name).make_context(name, list(rest), context)
    assert list(group.commands) == [name]
    assert quick.params == plain.params


def test_an_audit_loads_no_pydantic(monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = inptools_command("audit", packaged("Net1.inp"), "--min-pressure", "10")
    assert "typer.core" in done.stderr
    assert "Checked" in done.stdout
    assert "pydantic" not in done.stderr
