import ast
import inspect
from pathlib import Path

import pytest

import qldpc_surgery as qs

PACKAGE = Path(qs.__file__).parent
FOUNDATIONS = ["errors", "files", "jit", "memo", "startup", "algebra"]
LAYERS = [
    *FOUNDATIONS,
    "codes",
    "surgery",
    "synthesis",
    "noise",
    "storage",
    "decoding",
    "sweeps",
    "analysis",
    "cli",
]
# Decoders know only error models, and noise knows only circuits and their target.
STRANGERS = {"decoding": {"codes", "surgery", "synthesis", "noise", "storage"}, "noise": {"codes", "surgery"}}
MODULES = [path for path in sorted(PACKAGE.rglob("*.py")) if not path.stem.startswith("__")]


def imported_layers(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1] for name in names if name.startswith("qldpc_surgery."))


def test_imports_point_up_the_layers():
    wrong = []
    for path in MODULES:
        layer = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        allowed = set(LAYERS[: LAYERS.index(layer) + 1]) - STRANGERS.get(layer, set())
        wrong += [
            (path.name, other)
            for other in imported_layers(ast.parse(path.read_text()))
            if other not in allowed
        ]
    assert wrong == []


def test_every_public_name_has_a_docstring():
    def undocumented(node):
        if not ast.get_docstring(node):
            yield getattr(node, "name", "the module")
        for child in node.body if isinstance(node, ast.Module | ast.ClassDef) else ():
            if isinstance(child, ast.FunctionDef | ast.ClassDef) and not child.name.startswith("_"):
                yield from undocumented(child)

    assert [(path.name, name) for path in MODULES for name in undocumented(ast.parse(path.read_text()))] == []


def test_the_api_page_lists_every_exported_name():
    page = (PACKAGE.parent / "docs" / "api.md").read_text()
    assert [
        name for name in qs.__all__ if f"`{name}" not in page or not inspect.getdoc(getattr(qs, name))
    ] == []
    with pytest.raises(AttributeError):
        qs.no_such_name  # noqa: B018
