"""Top-down and middle-out: one level's values, shared out among the leaves."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from waycast._checks import Floats
from waycast.hierarchy.structure import Depths, Indices, Mask, Structure, selection


class Descent:
    """The way from a level down to the leaves, adding keys in the order of the formula.

    A node that is not `known` takes the sum of its children.
    """

    def __init__(self, structure: Structure, start: Depths, known: Mask) -> None:
        depths, levels = list(start), [structure.depths.index(start)]
        for place, chain in enumerate(structure.chains):
            while depths[place] < len(chain):
                depths[place] += 1
                levels.append(structure.depths.index(tuple(depths)))
        self._known = known[:, None]
        self._nodes = [structure.nodes(level) for level in levels]
        self._families = [_family(structure, *pair) for pair in pairwise(levels)]
        self._anchors = _family(structure, levels[0], levels[-1])

    def leaves(self, values: Floats, guide: Floats) -> Floats:
        """Children share what their parent has beyond their sum, by their sizes in `guide`.

        With `guide` equal to positive `values`, that is a split by forecast proportions. It stays
        defined where children cancel out.
        """
        current, *lower = self._by_level(values)
        for (parent, children), own, size in zip(
            self._families, lower, self._by_level(np.abs(guide))[1:], strict=True
        ):
            size = np.where((children @ size)[parent] > 0, size, 1.0)
            current = own + size / (children @ size)[parent] * (current - children @ own)[parent]
        return current

    def by_history(self, leaves: Floats, history: Floats, proportions: str) -> Floats:
        """Shares `leaves` out anew by their past; a family with no complete past stays as it is."""
        anchor, children = self._anchors
        sums = (children @ history)[anchor]
        usable = np.isfinite(sums)
        if proportions == "average_proportions":
            usable &= sums != 0
            top = np.divide(history, sums, out=np.zeros_like(sums), where=usable).sum(axis=1)
        else:
            top = history.sum(axis=1, where=usable)
        bottom = (children @ top)[anchor]
        defined = np.abs(bottom) > 1e-9 * (children @ np.abs(top))[anchor]
        shares = top / np.where(defined, bottom, 1)
        return np.where(defined[:, None], shares[:, None] * (children @ leaves)[anchor], leaves)

    def _by_level(self, values: Floats) -> list[Floats]:
        rows = [values[self._nodes[-1]]]
        for nodes, (_, children) in zip(self._nodes[-2::-1], self._families[::-1], strict=True):
            rows.append(np.where(self._known[nodes], values[nodes], children @ rows[-1]))
        return rows[::-1]


def _family(structure: Structure, upper: int, lower: int) -> tuple[Indices, sparse.csr_array]:
    """Each child's parent, and the matrix that adds children up; both count within the levels."""
    leaves = structure.first_leaves[structure.nodes(lower)]
    parent = structure.ancestors[upper, leaves] - structure.bounds[upper]
    return parent, selection(parent, np.arange(len(parent)), (int(parent.max()) + 1, len(parent)))
