"""The lazy results of ranges and searches."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Reversible
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from trieseg._types import K

if TYPE_CHECKING:
    from trieseg._native import View, _Query

_Pair = TypeVar("_Pair")


class Selection(Generic[K]):
    """Some keys of a segment or a snapshot, in bytewise order. Each iteration reads them anew.

    Only their methods, such as `prefix`, make one.
    """

    def __init__(self, view: View[K], query: _Query) -> None:
        self._view: View[K] = view
        self._query = query

    def __iter__(self) -> Iterator[K]:
        return self._view._keys(self._query, False)

    def __reversed__(self) -> Iterator[K]:
        return self._view._keys(self._query, True)

    def __contains__(self, key: object) -> bool:
        return self._view._selects(self._query, key)

    @property
    def _has_values(self) -> bool:
        return self._view._has_values

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __repr__(self) -> str:
        return f"<trieseg.Selection: {_first_few(self)}>"

    def items(self) -> Reversible[tuple[K, Any]]:
        """The keys with their values, to iterate over or to pass to `reversed`."""
        return _Pairs(partial(self._view._items, self._query))

    def count(self) -> int:
        """The number of keys. For a prefix or a range of a segment, that takes no scan."""
        return self._view._count(self._query)


class FuzzySelection(Selection[K]):
    """The keys near a word."""

    def distances(self) -> Reversible[tuple[K, int]]:
        """As `items`, but each key comes with its number of edits."""
        return _Pairs(partial(self._view._distances, self._query))


class _Pairs(Generic[_Pair]):
    """Keys, each with a value or a distance. `scan` takes whether to go backward."""

    def __init__(self, scan: Callable[[bool], Iterator[_Pair]]) -> None:
        self._scan: Callable[[bool], Iterator[_Pair]] = scan

    def __iter__(self) -> Iterator[_Pair]:
        return self._scan(False)

    def __reversed__(self) -> Iterator[_Pair]:
        return self._scan(True)

    def __bool__(self) -> bool:
        return next(iter(self), None) is not None

    def __repr__(self) -> str:
        return f"<pairs of a trieseg.Selection: {_first_few(self)}>"


def _first_few(rows: Iterable[object]) -> str:
    first = [repr(row) for row in islice(rows, 6)]
    return ", ".join([*first[:5], "..."][: len(first)])
