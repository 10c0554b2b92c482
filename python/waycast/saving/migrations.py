"""How records that earlier releases saved become today's classes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Migration:
    """Every change that a saved class's fields have had since it was first released.

    A field never changes its meaning: give it a new name instead, and never use the old one again.
    """

    # A new field, and the value that makes an old record behave as it did.
    added: Mapping[str, Any] = field(default_factory=dict)
    # A field's old name, and its present one.
    renamed: Mapping[str, str] = field(default_factory=dict)
    dropped: tuple[str, ...] = ()


# A class's old name, and its present one.
RENAMED_CLASSES: dict[str, str] = {}

# By the class's present name.
MIGRATIONS: dict[str, Migration] = {}


def migrated(name: str, fields: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    name = RENAMED_CLASSES.get(name, name)
    if name not in MIGRATIONS:
        return name, fields
    change = MIGRATIONS[name]
    kept = {
        change.renamed.get(key, key): value
        for key, value in fields.items()
        if key not in change.dropped
    }
    return name, {**change.added, **kept}
