"""Imports point one way: up the table in docs/architecture.md."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/ecgsift"


def test_each_module_imports_only_from_its_own_row_of_the_table_and_those_above():
    table = re.findall(r"^\| (`.*?) \|", (ROOT / "docs/architecture.md").read_text("utf-8").split("\n## ")[0], re.M)
    rank = {name: row for row, cell in enumerate(table) for name in re.findall(r"`(\w+)(?:/|\.py)`", cell)}
    downwards = []
    for path in PACKAGE.rglob("*.py"):
        if (own := path.relative_to(PACKAGE).parts[0].removesuffix(".py")) == "__init__":
            continue
        modules = [node.module for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, ast.ImportFrom)]
        imported = {module.split(".")[1] for module in modules if module.startswith("ecgsift.")}
        downwards += [f"{path.relative_to(PACKAGE)} imports {name}" for name in imported if rank[name] > rank[own]]
    assert downwards == []
