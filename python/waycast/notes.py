"""Records of guesses, repairs and fallbacks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from waycast.saving import saved

# A figure or a date, and the plural that may follow it.
_FIGURE = re.compile(r"(?<![\w'])-?\d(?:[\d,.:+e-]| \d)*(?:( [a-z]+?)s?\b)?")


class Coded(str):
    """A note's text, marked with the code that its Note will take."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        coded = super().__new__(cls, text)
        coded.code = code
        return coded


def attributed(source: str, notes: Iterable[str]) -> list[str]:
    """A part's notes, as those of the model that holds it."""
    return [Coded(f"{source}: {text}", getattr(text, "code", "")) for text in notes]


@saved("Note", sound=lambda note: hash(note) is not None)
@dataclass(frozen=True)
class Note:
    """One guess, repair or fallback.

    Attributes
    ----------
    message : str
        For people. Its wording may change from release to release.
    series, model
        What it concerns; None where it holds for all.
    code : str
        For programs: a lasting name of its kind, such as "fallback"; empty for a mere remark.

    Examples
    --------
    >>> import waycast as wc
    >>> table = wc.datasets.air_passengers().drop(index=50)
    >>> "missing" in [note.code for note in wc.forecast(table, 3, ["theta"]).notes]
    True
    """

    message: str
    series: object = None
    model: str | None = None
    code: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if isinstance(self.message, Coded):
            object.__setattr__(self, "code", self.message.code)

    def __str__(self) -> str:
        subjects = [str(part) for part in (self.series, self.model) if part is not None]
        return ": ".join([*subjects, self.message])


def kind_of_note(note: Note) -> tuple[object, ...]:
    """The same for notes that differ only in their series and their figures."""
    return note.model, _FIGURE.sub(r"#\1", note.message)


def condensed(notes: Iterable[Note]) -> list[str]:
    """One line for each kind of note on series, naming the first few series that it concerns."""
    groups: dict[object, list[Note]] = {}
    for note in notes:
        groups.setdefault(note if note.series is None else kind_of_note(note), []).append(note)
    return [_line(group) for group in groups.values()]


def _line(notes: list[Note]) -> str:
    first = notes[0]
    if first.series is None:
        return str(first)
    names = list(dict.fromkeys(str(note.series) for note in notes))
    if all(note.message == first.message for note in notes):
        return str(Note(first.message, _first_few(names), first.model))
    return f"{first} (likewise {_first_few(names[1:]) or 'at other origins'})"


def _first_few(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")
