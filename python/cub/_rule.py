"""Nodes and weights as NumPy arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._engine import Nodes

Floats = NDArray[np.float64]

# The coordinates in one block: 2 MB, against which the cost of a call is small.
_BLOCK_VALUES = 1 << 18
# Below this, the weights that matter beside the largest have begun to lose digits.
_LEAST_WEIGHT = np.finfo(float).smallest_normal / np.finfo(float).eps


class _Block(NamedTuple):
    x: Floats
    theta: Floats | None
    weights: Floats
    partitions: NDArray[np.int64]

    def frozen(self) -> _Block:
        """So that a function which works in place cannot spoil the rule."""
        for array in self:
            if array is not None:
                array.setflags(write=False)
        return self


class Rule:
    """A cubature rule: ``sum(weights * f(x))`` is the integral of a symmetric function f.

    `cub.rule` makes one. Its arrays are made on first use and are read-only. `integrate` needs none
    of them, so it takes little memory at any size. ``len(rule)`` is the number of nodes.
    """

    __module__ = "cub"

    def __init__(self, source: Nodes | _Block, degree: int) -> None:
        self._source = source
        self._degree = degree

    @property
    def degree(self) -> int:
        """The degree in each variable up to which it is exact. On SU(N) and its like, a level."""
        return self._degree

    @property
    def x(self) -> Floats:
        """The nodes, a row each. On a group they are the cosines of the angles."""
        return self._whole().x

    @property
    def theta(self) -> Floats | None:
        """The angles of the nodes, or None for a weight on the line."""
        return self._whole().theta

    @property
    def weights(self) -> Floats:
        """One for each node. They add up to the mass of the weight, which is 1 for an ensemble."""
        return self._whole().weights

    @property
    def partitions(self) -> NDArray[np.int64]:
        """The label of each node: a partition, or Dynkin labels."""
        return self._whole().partitions

    def integrate(self, function: Callable[[Floats], ArrayLike], *, angles: bool = False) -> Any:  # noqa: ANN401
        """The weighted sum of a function over the nodes: a float, a complex number or an array.

        Nothing is known of the function, so it is up to the caller that it is symmetric and within
        the rule's degree.

        Parameters
        ----------
        function : callable
            Takes a block of nodes, of shape (k, n), and returns k values, or k arrays.
        angles : bool
            Whether it takes `theta` instead of `x`.

        Examples
        --------
        >>> round(cub.rule("Sp(4)", m=3).integrate(lambda x: (2 * x.sum(axis=1)) ** 6), 12)
        14.0
        """
        sums = []
        for block in self._blocks():
            nodes = block.theta if angles else block.x
            if nodes is None:
                raise ValueError("this weight is on the line, and has no angles")
            values = np.asarray(function(nodes.copy()))
            if values.shape[:1] != nodes.shape[:1]:
                raise ValueError(
                    f"the function must return a value for each of the {len(nodes)} rows of its "
                    f"argument, and returned the shape {values.shape}; reduce with axis=1"
                )
            sums.append(_sum_of_rows(np.moveaxis(values, 0, -1) * block.weights))
        total = _sum_of_rows(np.stack(sums, axis=-1))
        return total.item() if total.ndim == 0 else total

    def _blocks(self) -> Iterator[_Block]:
        """They are the same whether or not the arrays have been made, and so is a sum over them."""
        source = self._source
        size = max(1, _BLOCK_VALUES // max(1, self._variables))
        if isinstance(source, _Block):
            for start in range(0, len(self), size):
                rows = slice(start, start + size)
                theta = None if source.theta is None else source.theta[rows]
                yield _Block(source.x[rows], theta, source.weights[rows], source.partitions[rows])
            return

        cursor = source.cursor()
        heaviest = 0.0
        for start in range(0, len(self), size):
            count = min(size, len(self) - start)
            x, angles, weights, partitions = cursor.take(count)
            heaviest = max(heaviest, np.abs(np.frombuffer(weights)).max())
            is_last = start + count == len(self)
            if np.isinf(heaviest) or (is_last and heaviest < _LEAST_WEIGHT):
                raise OverflowError(
                    "the weights of this rule are beyond the range of floats: take an ensemble "
                    "such as GUE or JUE, whose weights add up to 1"
                )
            shape = (count, source.variables)
            yield _Block(
                np.frombuffer(x).reshape(shape),
                np.frombuffer(angles).reshape(shape) if source.has_angles else None,
                np.frombuffer(weights),
                np.frombuffer(partitions, np.int64).reshape(count, source.labels),
            )

    def _whole(self) -> _Block:
        source = self._source
        if isinstance(source, _Block):
            return source

        # A rule that is too large for the memory fails here, at once.
        shape = (source.count, source.variables)
        whole = _Block(
            np.empty(shape),
            np.empty(shape) if source.has_angles else None,
            np.empty(source.count),
            np.empty((source.count, source.labels), np.int64),
        )
        start = 0
        for block in self._blocks():
            for array, part in zip(whole, block, strict=True):
                if array is not None and part is not None:
                    array[start : start + len(part)] = part
            start += len(block.weights)
        self._source = whole.frozen()
        return whole

    @property
    def _variables(self) -> int:
        source = self._source
        return int(source.x.shape[1]) if isinstance(source, _Block) else source.variables

    def __len__(self) -> int:
        source = self._source
        return len(source.weights) if isinstance(source, _Block) else source.count

    def __getstate__(self) -> dict[str, Any]:
        return {"degree": self._degree, **self._whole()._asdict()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._degree = state["degree"]
        self._source = _Block(*(state[name] for name in _Block._fields)).frozen()

    def __repr__(self) -> str:
        return f"<cub.Rule: {len(self)} nodes, n = {self._variables}, degree {self.degree}>"


def _sum_of_rows(terms: NDArray[Any]) -> NDArray[Any]:
    """Along the last axis. Where that is contiguous NumPy adds in pairs, which rounds less."""
    return np.asarray(np.ascontiguousarray(terms).sum(axis=-1))
