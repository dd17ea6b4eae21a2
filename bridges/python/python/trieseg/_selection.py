"""The lazy results of ranges and searches."""

from __future__ import annotations

from collections.abc import Iterator, Reversible
from itertools import islice
from typing import TYPE_CHECKING, Any, Generic

from trieseg._types import K

if TYPE_CHECKING:
    from trieseg._native import View, _Query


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
        first: list[str] = [repr(key) for key in islice(iter(self), 6)]
        return f"<trieseg.Selection: {', '.join([*first[:5], '...'][: len(first)])}>"

    def items(self) -> Reversible[tuple[K, Any]]:
        """The keys with their values, to iterate over or to pass to `reversed`."""
        return _SelectedItems(self._view, self._query)

    def count(self) -> int:
        """The number of keys. For a prefix or a range of a segment, that takes no scan."""
        return self._view._count(self._query)


class FuzzySelection(Selection[K]):
    """The keys near a word."""

    def distances(self) -> Iterator[tuple[K, int]]:
        """The keys, each with its number of edits."""
        return self._view._distances(self._query)


class _SelectedItems(Generic[K]):
    def __init__(self, view: View[K], query: _Query) -> None:
        self._view: View[K] = view
        self._query = query

    def __iter__(self) -> Iterator[tuple[K, Any]]:
        return self._view._items(self._query, False)

    def __reversed__(self) -> Iterator[tuple[K, Any]]:
        return self._view._items(self._query, True)
