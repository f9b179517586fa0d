"""The SDK as a distribution of its own. `.ci/installs` installs it and plays with it."""

import sys
import tomllib
from pathlib import Path

import pytest

from firstmover.cli import main

ROOT = Path(__file__).parents[2]


def test_both_distributions_have_one_version():
    whole, alone = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT, ROOT / "clients")
    )
    for field in ("version", "requires-python"):
        assert whole[field] == alone[field]


def test_a_plot_names_what_it_needs(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        client.plot("abc")


def test_the_command_explains_an_sdk_that_was_uninstalled_under_it(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "firstmover_client", None)
    assert main(["list"]) == 1
    assert "--force-reinstall" in capsys.readouterr().err
