"""Adjusts how mkdocstrings shows the docstrings in the API reference."""

import re
from itertools import groupby

import griffe


class Parameters(griffe.Extension):
    """Shows parameters as the docstring has them, and leaves their defaults to the signature.

    Griffe would take the first of several choices for the default, and give each name in
    "a, b : int" the first one's default and a copy of the description.
    """

    def on_object(self, *, obj, **_):
        sections = obj.docstring.parsed if obj.docstring else []
        listed = [one for one in sections if one.kind is griffe.DocstringSectionKind.parameters]
        for section in listed:
            entries = groupby(section.value, lambda one: one.description or one.name)
            section.value = [as_written(list(alike), obj.docstring.value) for _, alike in entries]
        if not obj.is_class or "__init__" not in obj.members:
            return
        if listed:
            init = obj.members["__init__"]
            public = (one for one in init.parameters if not one.name.startswith("_"))
            init.parameters = griffe.Parameters(*public)
        else:  # A result, which users do not construct.
            del obj.members["__init__"]


def as_written(alike, docstring):
    names = ", ".join(parameter.name for parameter in alike)
    typed = re.search(rf"^{re.escape(names)} : (.+)", docstring, re.MULTILINE)
    return griffe.DocstringParameter(
        names, description=alike[0].description, annotation=typed and typed[1]
    )
