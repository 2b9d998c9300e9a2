"""Run docs/tutorial.md, put each block's output under it, and write the same as a notebook.

    python -m experiments.make_tutorial

Edit only the page. A block that ends with a figure is followed by the link under which its image is saved.
"""

import ast
import base64
import contextlib
import io
import json
import re
import tempfile
from pathlib import Path
from typing import Any

from qldpc_surgery.plots.style import paper_style

PAGE = Path(__file__).parent.parent / "docs" / "tutorial.md"
STEP = re.compile(
    r"^```python\n(?P<code>.*?)\n```\n(\n```text\n(?P<printed>.*?)```\n)?(?P<link>\n!\[[^\n]*\]\((?P<image>\S+)\)\n)?",
    re.MULTILINE | re.DOTALL,
)


def run_cell(code: str, names: dict[str, Any]) -> tuple[str, Any]:
    """What a cell prints, and the value of its last line if that is a bare name, as a notebook shows it."""
    tree = ast.parse(code)
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(compile(tree, PAGE.name, "exec"), names)
    last = getattr(tree.body[-1], "value", None)
    return out.getvalue().rstrip("\n") + "\n" * bool(out.tell()), names[last.id] if isinstance(
        last, ast.Name
    ) else None


def notebook(page: str) -> dict[str, Any]:
    """The page as a notebook, with the outputs that it shows."""
    cells: list[dict[str, Any]] = []

    def add(kind: str, source: str, **more: Any) -> None:
        if lines := source.strip("\n").splitlines(keepends=True):
            cells.append(
                {"cell_type": kind, "id": f"cell-{len(cells)}", "metadata": {}, "source": lines, **more}
            )

    end = 0
    for count, step in enumerate(STEP.finditer(page), 1):
        outputs: list[dict[str, Any]] = []
        if step["printed"]:
            outputs.append(
                {"output_type": "stream", "name": "stdout", "text": step["printed"].splitlines(True)}
            )
        if step["image"]:
            image = base64.b64encode((PAGE.parent / step["image"]).read_bytes()).decode()
            outputs.append({"output_type": "display_data", "metadata": {}, "data": {"image/png": image}})
        add("markdown", page[end : step.start()])
        add("code", step["code"], execution_count=count, outputs=outputs)
        end = step.end()
    add("markdown", page[end:])
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": cells}


def main() -> None:
    """Rewrite the page's outputs, its images and the notebook."""
    names: dict[str, Any] = {}

    def run(step: re.Match[str]) -> str:
        printed, figure = run_cell(step["code"], names)
        if figure is not None:
            with paper_style():
                figure.savefig(PAGE.parent / step["image"], dpi=140)
        shown = f"\n```text\n{printed}```\n" if printed else ""
        return f"```python\n{step['code']}\n```\n{shown}{step['link'] or ''}"

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        page = STEP.sub(run, PAGE.read_text(encoding="utf-8"))
    PAGE.write_text(page, encoding="utf-8")
    PAGE.with_suffix(".ipynb").write_text(json.dumps(notebook(page), indent=1) + "\n")


if __name__ == "__main__":
    main()
