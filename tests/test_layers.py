"""import-linter keeps the layers in order. Within one, no file may import itself by way of others."""

import ast
import graphlib
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_no_circle_of_imports():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in ROOT.glob("fxverify/**/*.py")}
    imports = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                imports[name] |= {node.module, *(f"{node.module}.{each.name}" for each in node.names)} & set(
                    paths
                )
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("fxverify.jobs.checking.check") < order.index("fxverify.presentation.text.check")
