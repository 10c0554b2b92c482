"""Records of guesses, repairs and fallbacks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from waycast.saving import saved


class Coded(str):
    """A note's text, marked with the code that its Note will take."""

    code: str

    def __new__(cls, text: str, code: str = "") -> Self:
        coded = super().__new__(cls, text)
        coded.code = code
        return coded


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
