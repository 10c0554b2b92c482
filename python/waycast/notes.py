"""Records of guesses, repairs and fallbacks."""

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """One guess, repair or fallback. `series` and `model` are None where it holds for all."""

    message: str
    series: object = None
    model: str | None = None

    def __str__(self) -> str:
        subjects = [str(part) for part in (self.series, self.model) if part is not None]
        return ": ".join([*subjects, self.message])


def condensed(notes: Iterable[Note]) -> list[str]:
    """One line for each message, naming the first few series that it concerns."""
    groups: dict[tuple[str | None, str], list[object]] = {}
    for note in notes:
        groups.setdefault((note.model, note.message), []).append(note.series)
    lines = []
    for (model, message), series in groups.items():
        names = [str(name) for name in series if name is not None]
        more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
        lines.append(str(Note(message, ", ".join(names[:3]) + more or None, model)))
    return lines
