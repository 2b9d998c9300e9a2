"""A Griffe extension for the site's API reference, which `mkdocs.yml` names.

The public names load lazily, so the reference is made by inspection. That gives a field the docstring of its
default value, such as that of `int`.
"""

from typing import Any

import griffe


class DropFieldDocstrings(griffe.Extension):
    """Leaves fields to their class's docstring."""

    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        if "property" not in attr.labels:
            attr.docstring = None
