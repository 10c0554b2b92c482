"""Which series add up to which: levels, nodes and the summing matrix."""

import itertools
import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from waycast.errors import WaycastError

Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
# Each chain nests its keys from the outside in; the chains are crossed.
Chains: TypeAlias = tuple[tuple[str, ...], ...]
# A level: how many keys of each chain it keeps.
Depths: TypeAlias = tuple[int, ...]

_MOST_LEVELS = 256


@dataclass(frozen=True, eq=False)
class Structure:
    """Nodes are numbered level by level, from the total to the leaves.

    `ancestors[level, leaf]` is the node of that level which holds the leaf.
    """

    chains: Chains
    ancestors: Indices

    @property
    def leaves(self) -> int:
        return self.ancestors.shape[1]

    @cached_property
    def depths(self) -> list[Depths]:
        return all_depths(self.chains)

    @cached_property
    def bounds(self) -> Indices:
        """Level i holds the nodes from `bounds[i]` up to `bounds[i + 1]`."""
        return np.append(0, self.ancestors.max(axis=1) + 1)

    def __len__(self) -> int:
        return int(self.bounds[-1])

    def nodes(self, level: int) -> slice:
        return slice(int(self.bounds[level]), int(self.bounds[level + 1]))

    @property
    def level_names(self) -> list[str]:
        return [level_name(self.chains, depths) for depths in self.depths]

    @property
    def node_levels(self) -> pd.Categorical:
        """The name of each node's level."""
        codes = np.repeat(np.arange(len(self.depths)), np.diff(self.bounds))
        return pd.Categorical.from_codes(codes, self.level_names)

    @cached_property
    def summing(self) -> sparse.csr_array:
        """A row a node and a column a leaf; its last rows are the identity."""
        leaves = np.tile(np.arange(self.leaves), len(self.depths))
        return selection(self.ancestors.ravel(), leaves, (len(self), self.leaves))

    @cached_property
    def first_leaves(self) -> Indices:
        return self.summing.indices[self.summing.indptr[:-1]].astype(np.int64)

    def node_keys(self, leaf_keys: pd.DataFrame) -> pd.DataFrame:
        """The keys of each node, null where summed over."""
        columns = {}
        for name in key_names(self.chains):
            kept = [name in key_names(self.chains, depths) for depths in self.depths]
            rows = np.where(np.repeat(kept, np.diff(self.bounds)), self.first_leaves, -1)
            columns[name] = pd.array(leaf_keys[name].to_numpy(object)).take(rows, allow_fill=True)
        return pd.DataFrame(columns)


def parse_hierarchy(text: Any, available: Collection[str]) -> Chains:
    """Reads a formula such as `state/region * purpose`."""
    if not isinstance(text, str):
        raise WaycastError(f"hierarchy is a formula such as 'state/region * purpose', not {text!r}")
    chains = tuple(_parse_chain(factor.strip(), available) for factor in text.split("*"))
    names = key_names(chains)
    if not all(names):
        raise WaycastError(f"the hierarchy {text!r} lacks a key beside a / or a *")
    if absent := [name for name in names if name not in available]:
        raise WaycastError(
            f"the hierarchy names {', '.join(absent)}, but a key must be a column that does not "
            f"change within a series; this table has {', '.join(map(str, available)) or 'none'}"
        )
    if len(set(names)) < len(names):
        raise WaycastError(f"the hierarchy {text!r} names a key twice; name each once")
    if math.prod(len(chain) + 1 for chain in chains) > _MOST_LEVELS:
        raise WaycastError(f"the hierarchy has over {_MOST_LEVELS} levels; cross fewer keys")
    return chains


def _parse_chain(factor: str, available: Collection[str]) -> tuple[str, ...]:
    if factor in available:
        return (factor,)
    if bracketed := re.fullmatch(r"\((.*)\)", factor):
        factor = bracketed[1]
    return tuple(name.strip() for name in factor.split("/"))


def all_depths(chains: Chains) -> list[Depths]:
    ranges = [range(len(chain) + 1) for chain in reversed(chains)]
    return [depths[::-1] for depths in itertools.product(*ranges)]


def key_names(chains: Chains, depths: Depths | None = None) -> list[str]:
    """The keys that a level keeps; by default all."""
    depths = depths or tuple(map(len, chains))
    return [name for chain, depth in zip(chains, depths, strict=True) for name in chain[:depth]]


def level_name(chains: Chains, depths: Depths) -> str:
    kept = ["/".join(chain[:depth]) for chain, depth in zip(chains, depths, strict=True) if depth]
    name = " * ".join(kept)
    return "by total" if name == "total" else name or "total"


def level_depths(chains: Chains, name: Any, argument: str) -> Depths:
    """The level of that name, or of those innermost keys: `region` means `state/region`."""
    names = {level_name(chains, depths): depths for depths in all_depths(chains)}
    if isinstance(name, str):
        if name in names:
            return names[name]
        keys = {key.strip() for key in re.split(r"[*/]", name)}
        if keys <= set(key_names(chains)):
            return tuple(
                max((place for place, key in enumerate(chain, 1) if key in keys), default=0)
                for chain in chains
            )
    raise WaycastError(f"{argument} must be one of the levels {', '.join(names)}; not {name!r}")


def group_codes(keys: pd.DataFrame, names: Sequence[str]) -> Indices:
    """Numbers the distinct combinations of these keys, in order of first appearance."""
    codes = np.zeros(len(keys), np.int64)
    for name in names:
        labels, distinct = pd.factorize(keys[name], use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + labels)[0]
    return codes.astype(np.int64)


def build_structure(chains: Chains, leaf_keys: pd.DataFrame) -> Structure:
    """The structure over leaves whose keys all differ."""
    codes = np.array([group_codes(leaf_keys, key_names(chains, d)) for d in all_depths(chains)])
    sizes = codes.max(axis=1) + 1
    return Structure(chains, codes + (np.cumsum(sizes) - sizes)[:, None])


def selection(rows: Any, columns: Any, shape: tuple[int, int]) -> sparse.csr_array:
    """A matrix with ones at these places."""
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)
