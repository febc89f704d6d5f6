"""The table of moved paths, and the hook that makes them resolve."""

import ast
import inspect
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from ecgsift._compat.finder import MovedFinder
from ecgsift._compat.moved import MOVED

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("old", MOVED)
def test_a_line_of_the_table_is_in_force(old):
    """It is not if its target is missing, or if the old module still defines the name."""
    if ":" in old:
        assert resolve_name(old) is resolve_name(MOVED[old])
    else:
        assert set(import_module(old).__all__) >= {name for name in dir(import_module(MOVED[old])) if name[0] != "_"}


def test_nothing_else_imports_the_package_or_uses_an_old_path():
    found = []
    for path in (path for folder in ("src", "pipelines", "benchmarks") for path in (ROOT / folder).rglob("*.py")):
        if "_compat" in path.parts:
            continue
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                found += [(path.relative_to(ROOT).as_posix(), prefix + alias.name) for alias in node.names]
    old = re.compile("|".join(rf"{re.escape(path.replace(':', '.'))}\b" for path in ["ecgsift._compat", *MOVED]))
    assert [use for use in found if old.match(use[1])] == [
        ("src/ecgsift/__init__.py", "ecgsift._compat.finder.install")
    ]


def test_scoring_loads_only_the_hook_and_its_table():
    code = (
        "import sys, ecgsift.datasets.simulate as simulate, ecgsift.training.publishing\n"
        "ecgsift.score(simulate.simulate_ecg('PVC', 20).record, 'pretrained')\n"
        "print(*sorted(name for name in sys.modules if '._compat.' in name and 'ecgsift' in name))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded.split() == ["ecgsift._compat.finder", "ecgsift._compat.moved"]


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A package that has lost a name, a module, a package, and a package whose folder is left."""
    Path("shop/emptied/__pycache__").mkdir(parents=True)
    Path("shop/__init__.py").write_text("")
    Path("shop/kept.py").write_text("__all__ = ['OWN']\nOWN = 1\nUNLISTED = 0\n")
    Path("shop/new.py").write_text("PRICE = 2\nCOUNT = 3\n")
    moved = {
        "shop.kept:COST": "shop.new:PRICE",
        "shop.deleted": "shop.new",
        "shop.deleted:COUNT": "shop.kept:OWN",
        "shop.gone.deep:COST": "shop.new:PRICE",
        "shop.emptied.deep": "shop.new",
    }
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "meta_path", [MovedFinder(moved), *sys.meta_path])
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "shop"]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("statement", "names"),
    [
        ("from shop.kept import COST", {"COST": 2}),
        ("from shop.kept import *", {"OWN": 1, "COST": 2}),
        ("from shop.deleted import *", {"PRICE": 2, "COUNT": 1}),
        ("from shop.gone.deep import COST", {"COST": 2}),
        ("from shop.emptied.deep import COUNT", {"COUNT": 3}),
    ],
)
def test_an_old_import_works(shop, statement, names):
    imported = {}
    exec(statement, {}, imported)
    assert imported == names


@pytest.mark.parametrize("statement", ["from shop.kept import X", "from shop.deleted import X", "import shop.gone.x"])
def test_a_path_that_never_was_still_fails(shop, statement):
    with pytest.raises(ImportError):
        exec(statement, {})


def test_a_module_that_lost_a_name_keeps_its_source_and_imports_nothing_more(shop):
    assert "OWN = 1" in inspect.getsource(import_module("shop.kept"))
    assert "shop.new" not in sys.modules
