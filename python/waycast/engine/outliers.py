"""Counts the outliers of a table's fits, so that one note stands for them all."""

from collections.abc import Iterable
from dataclasses import replace

from waycast.data.wording import counted
from waycast.engine.fallback import Outcome
from waycast.notes import Coded, Note

_CODE = "outliers"


class _Tally(Coded):
    """One fit's note, until `with_outliers_counted` has added it to the others."""

    number: int
    optional: bool


def tallied(outcome: Outcome) -> Outcome:
    wild = outcome.fit and outcome.fit.outliers
    if not wild or not (number := len(wild.positions)):
        return outcome
    others = [text for text in outcome.notes if getattr(text, "code", "") != _CODE]
    tally = _Tally(counted(number, "outlier"), _CODE)
    tally.number, tally.optional = number, len(others) < len(outcome.notes)
    return replace(outcome, notes=(*others, tally))


def with_outliers_counted(notes: Iterable[Note], listed: bool) -> list[Note]:
    """One note a model. Of a series' fits at several origins, that with the most counts."""
    kept, optional = [], set()
    numbers: dict[str | None, dict[object, int]] = {}
    for note in notes:
        if not isinstance(tally := note.message, _Tally):
            kept.append(note)
            continue
        by_series = numbers.setdefault(note.model, {})
        by_series[note.series] = max(tally.number, by_series.get(note.series, 0))
        if tally.optional:
            optional.add(note.model)
    summaries = [
        _summary(model, by_series, listed, model in optional)
        for model, by_series in numbers.items()
    ]
    return [*summaries, *kept]


def _summary(model: str | None, by_series: dict[object, int], listed: bool, optional: bool) -> Note:
    total, (first, *others) = sum(by_series.values()), by_series
    where = f" in {len(by_series):,} series" if others else ""
    own, them = ("its", "it") if total == 1 else ("their", "them")
    parts = [f"{counted(total, 'outlier')}{where} lost {own} pull on the forecast"]
    if listed:
        parts.append(f"the report and result.outliers show {them}")
    if optional:
        parts.append("--no-robust (robust=False) turns that off")
    return Note("; ".join(parts), None if others else first, model, _CODE)
