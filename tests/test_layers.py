import ast

from helpers import ROOT

RANKS = {"data": 0, "dynamics": 0, "estimators": 1, "analysis": 2, "report": 3, "cli": 4}


def test_imports_point_one_way():
    wrong = [
        (path.name, node.module)
        for layer in RANKS
        for path in (ROOT / "estimate" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("estimate.")
        if (other := node.module.split(".")[1]) != layer and RANKS.get(other, -1) >= RANKS[layer]
    ]
    assert wrong == []
