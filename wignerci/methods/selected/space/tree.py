"""A prefix tree of every configuration in a set, symmetry images included."""

from typing import NamedTuple

import numpy as np

from wignerci.methods.selected.space.configurations import Configurations, dictionary_order
from wignerci.runtime.arrays import Array


class Tree(NamedTuple):
    """Level k holds the k-th node of the sorted configurations. Branch 0 is the root.

    The children of branch b are first_child[b] to first_child[b + 1] − 1, in rising order of
    `node`. The last branches are the leaves. A leaf is the image of the representative `owner`
    under `operation`, whose entries then stand at `places`.
    """

    node: Array
    first_child: Array
    owner: Array
    operation: Array
    places: Array


def tree_bytes(leaves: int, electrons: int) -> int:
    """The most memory that `build_tree` takes."""
    return leaves * (12 * electrons + 56)


def build_tree(configurations: Configurations) -> Tree:
    images, places = configurations.images()
    images = images.reshape(-1, configurations.electrons)
    order = dictionary_order(images)
    images = images[order]

    nodes, first_children = [np.zeros(1, dtype=np.int32)], []
    starts = np.zeros(1, dtype=np.int64)
    opens_branch = np.arange(len(images)) == 0
    branches = 1
    for column in images.T:
        opens_branch[1:] |= column[1:] != column[:-1]
        parents, starts = starts, np.flatnonzero(opens_branch)
        first_children.append(branches + np.searchsorted(starts, parents))
        nodes.append(column[starts])
        branches += len(starts)

    # Where several operations give the same image, the first of them stands for it.
    leaves = np.minimum.reduceat(order, starts)
    owner, operation = np.divmod(leaves, configurations.group.order)
    return Tree(
        node=np.concatenate(nodes),
        first_child=np.concatenate([*first_children, [branches]]),
        owner=owner.astype(np.int32),
        operation=operation.astype(np.int8),
        places=places.ravel()[leaves],
    )
