"""Text and categorical covariates, as columns of zeros and ones."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from waycast._checks import Floats
from waycast.data.wording import listed, quoted
from waycast.errors import WaycastError
from waycast.saving import saved

MOST_CATEGORIES = 60
_NUMERAL = re.compile(r"[\W_]*\d[\d\W_eE]*")


def _is_sound(some: "Categories") -> bool:
    return bool(some.labels) and all(type(text) is str for text in (some.column, *some.labels))


@saved("Categories", sound=_is_sound)
@dataclass(frozen=True)
class Categories:
    """A column's labels. The first is the ordinary one, which has no indicator; "" is a blank."""

    column: str
    labels: tuple[str, ...]

    @classmethod
    def counted(cls, column: str, counts: Iterable[tuple[Any, int]]) -> "Categories":
        """Blank cells are the ordinary ones, as in a column of holidays' names; else the most."""
        totals: Counter[str] = Counter()
        for value, count in counts:
            totals[_label(value)] += count
        labels = sorted(+totals) or [""]
        if len(labels) > MOST_CATEGORIES:
            raise WaycastError(
                f"the covariate {quoted(column)} has {len(labels):,} categories, past the limit of "
                f"{MOST_CATEGORIES}; merge the rare ones, or give it as numbers"
            )
        ordinary = "" if "" in labels else max(labels, key=totals.__getitem__)
        return cls(column, (ordinary, *(label for label in labels if label != ordinary)))

    @classmethod
    def of(cls, column: str, cells: Any) -> "Categories":
        codes, values = _factorized(cells)
        return cls.counted(column, zip(values, np.bincount(codes).tolist(), strict=True))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(f"{self.column}={label}" for label in self._marked)

    @property
    def note(self) -> str:
        return (
            f"the covariate {quoted(self.column)} became indicators of {listed(self._marked)}, "
            f"against {self.ordinary}"
        )

    @property
    def ordinary(self) -> str:
        return quoted(self.labels[0]) if self.labels[0] else "a blank"

    def indicators(self, cells: Any) -> tuple[dict[str, Floats], list[str]]:
        """Also the labels that are new, which count as ordinary. A new blank is missing."""
        codes, values = _factorized(cells)
        labels = np.array([_label(value) for value in values], str)
        missing = (labels == "") & ("" not in self.labels)
        columns = {
            name: np.where(missing, np.nan, labels == label)[codes]
            for name, label in zip(self.names, self._marked, strict=True)
        }
        return columns, sorted(set(labels.tolist()) - {"", *self.labels})

    @property
    def _marked(self) -> tuple[str, ...]:
        # A lone label keeps its column, so that a model can say that it was constant.
        return self.labels[1:] or self.labels


def is_categorical(cells: Any) -> bool:
    """By its type, or else if it holds text that is not mostly numbers."""
    kind = str(getattr(cells, "dtype", getattr(cells, "type", ""))).lower()
    if kind.startswith(("categor", "enum", "dictionary")):
        return True
    try:
        raw = np.asarray(cells)
        return raw.ndim == 1 and raw.dtype.kind in "OUT" and are_words(_factorized(raw)[1])
    except (TypeError, ValueError):
        return False


def are_words(distinct: Iterable[Any]) -> bool:
    values = [value for value in distinct if _label(value)]
    words = [one for one in values if isinstance(one, str) and not _NUMERAL.fullmatch(one)]
    return 2 * len(words) > len(values)


def _factorized(cells: Any) -> tuple[np.ndarray, list[Any]]:
    import pandas as pd

    column = cells if isinstance(cells, pd.Series) else np.asarray(cells, object).ravel()
    codes, values = pd.factorize(column, use_na_sentinel=False)
    return codes, list(values)


def _label(value: Any) -> str:
    """So that 1, 1.0, True and "1" are one label."""
    import pandas as pd

    if pd.isna(value) is True:
        return ""
    whole = isinstance(value, float | np.floating | bool | np.bool_) and float(value).is_integer()
    return str(int(value) if whole else value).strip()
