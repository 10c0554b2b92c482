"""Records of guesses, repairs and fallbacks."""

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
