"""`Segment` and `Snapshot`: read-only sets, or mappings if they have values.

Which of the two is known only once a file is open, so `__new__` picks a subclass. Their lookups are
inherited from `_native.View`, and run no Python code.
"""

from __future__ import annotations

import errno
from collections.abc import ItemsView, Iterable, Iterator, KeysView, Mapping, Set, ValuesView
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, cast, overload

from trieseg import _native
from trieseg._selection import FuzzySelection, Selection
from trieseg._types import K, Key, Place, ValueType, are_text, checked_key, is_url, local_path

_ALL = (None, None, None, None)


if TYPE_CHECKING:

    class _SetOrMapping(Set[K], Mapping[K, Any]):
        """A type checker cannot know which of the two a file is, so it allows both."""

else:

    class _SetOrMapping(Generic[K]):
        pass


class _Sorted(_native.View[K], _SetOrMapping[K]):
    """The queries that segments and snapshots share."""

    def __iter__(self) -> Iterator[K]:
        return self._keys(_ALL, False)

    def __reversed__(self) -> Iterator[K]:
        return self._keys(_ALL, True)

    def keys(self) -> _Keys[K]:
        return _Keys(cast("Mapping[K, Any]", self))

    def items(self) -> _Items[K]:
        return _Items(cast("Mapping[K, Any]", self))

    def values(self) -> _Values:
        return _Values(cast("Mapping[K, Any]", self))

    def prefix(self, prefix: Key) -> Selection[K]:
        """The keys that begin with `prefix`."""
        return Selection(self, (checked_key(prefix), None, None, None))

    def range(self, start: Key | None = None, stop: Key | None = None) -> Selection[K]:
        """The keys from `start` on, and before `stop`."""
        start, stop = (None if key is None else checked_key(key) for key in (start, stop))
        return Selection(self, (None, start, stop, None))

    def regex(self, pattern: str) -> Selection[K]:
        """The keys that `pattern` matches in full, in the syntax of Rust's `regex` crate.

        Only a pattern with `(?-u)` can match a key that is not UTF-8.
        """
        return Selection(self, (None, None, None, _native.Pattern.regex(pattern)))

    def fuzzy(
        self, word: str, distance: int = 1, *, prefix: bool = False, transpositions: bool = False
    ) -> FuzzySelection[K]:
        """The keys within `distance` edits of `word`. The distance is at most 3.

        With `prefix`, a key need only begin that near the word. With `transpositions`, swapping two
        neighbouring characters is one edit. A key that is not UTF-8 never matches.
        """
        pattern = _native.Pattern.fuzzy(word, distance, prefix, transpositions)
        return FuzzySelection(self, (None, None, None, pattern))

    def floor(self, key: Key) -> K | None:
        """The greatest key that is at most `key`."""
        key = checked_key(key)
        after = key + "\0" if isinstance(key, str) else key + b"\0"
        return next(self._keys((None, None, after, None), True), None)

    def ceiling(self, key: Key) -> K | None:
        """The least key that is at least `key`."""
        return next(self._keys((None, checked_key(key), None, None), False), None)


class _Keys(KeysView[K]):
    _mapping: _Sorted[K]

    def __reversed__(self) -> Iterator[K]:
        return reversed(self._mapping)


class _Items(ItemsView[K, Any]):
    _mapping: _Sorted[K]

    def __iter__(self) -> Iterator[tuple[K, Any]]:
        return self._mapping._items(_ALL, False)

    def __reversed__(self) -> Iterator[tuple[K, Any]]:
        return self._mapping._items(_ALL, True)


class _Values(ValuesView[Any]):
    _mapping: _Sorted[Any]

    def __iter__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._items(_ALL, False))

    def __reversed__(self) -> Iterator[Any]:
        return (value for _, value in self._mapping._items(_ALL, True))


class _SetOperators(Set[Any]):
    """Operators such as `&` give Python's own sets. `trieseg.merge` gives a segment."""

    @classmethod
    def _from_iterable(cls, keys: Iterable[Any]) -> set[Any]:
        return set(keys)


def _open(path: Place, *, is_store: bool) -> tuple[str, _native.View[Any]]:
    place = path if isinstance(path, str) and is_url(path) else local_path(path)
    return place, _native.open_view(place, is_url(place), is_store)


def _wrap(
    variants: tuple[type[Any], type[Any]],
    view: _native.View[Any],
    key_type: type,
    value_type: ValueType,
) -> Any:
    """`view` as an instance of the first of `variants`, or of the second if it has values."""
    return _native.View.__new__(variants[view._has_values], view, are_text(key_type), value_type)


class Segment(_Sorted[K]):
    """An immutable file of sorted keys, from a path or a URL: a `Set`, or with values a `Mapping`.

    Keys come back as `key_type`, which is `str` or `bytes`. Values come back as they are stored: as
    `bytes`, `int`, or a tuple of integers. A `value_type` of `bytes`, `int`, or a tuple such as
    `(int, int)` raises `ValueError` for a file that has others, and `str` reads bytes as text. In a
    `str`, bytes that are not UTF-8 are escaped as in file names, and are not lost.

    A local file is mapped, so opening is quick and processes share its pages. Any number of threads
    can use a segment. It pickles by its path.
    """

    _arguments: tuple[str, type, ValueType]

    @overload
    def __new__(cls, path: Place, *, value_type: ValueType = None) -> Segment[str]: ...
    @overload
    def __new__(
        cls, path: Place, *, key_type: type[K], value_type: ValueType = None
    ) -> Segment[K]: ...
    def __new__(cls, path: Place, *, key_type: type = str, value_type: ValueType = None) -> Any:
        place, view = _open(path, is_store=False)
        self = _wrap((_SegmentSet, _SegmentMapping), view, key_type, value_type)
        self._arguments = (place, key_type, value_type)
        return self

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__:
            raise TypeError("Segment cannot be subclassed")

    @property
    def path(self) -> str:
        """The absolute path or the URL that it was opened with."""
        return self._arguments[0]

    @property
    def metadata(self) -> bytes:
        """The bytes that were given to `build` as `metadata`."""
        return self._metadata()

    def prefixes_of(self, text: Key) -> list[K]:
        """The keys that `text` begins with, from the shortest to the longest."""
        return self._prefixes_of(text)

    def __reduce__(self) -> tuple[Any, ...]:
        return Segment._unpickle, (*self._arguments, self._fingerprint())

    @classmethod
    def _unpickle(
        cls, place: str, key_type: type[Any], value_type: ValueType, fingerprint: int
    ) -> Any:
        segment = Segment(place, key_type=key_type, value_type=value_type)
        if segment._fingerprint() != fingerprint:
            message = f"the segment{_name_in_repr(place)} has been replaced since it was pickled"
            raise OSError(errno.ESTALE, message)
        return segment

    def __repr__(self) -> str:
        return f"<trieseg.Segment of {len(self):,} keys{_name_in_repr(self._arguments[0])}>"


def _name_in_repr(place: str) -> str:
    """A URL can have a password or a signature in it."""
    return "" if is_url(place) else f" at {place!r}"


@dataclass(frozen=True, kw_only=True)
class Statistics:
    """The shape of a store. Entries count until a compaction drops them, even if deleted.

    Only `Snapshot.statistics` makes one, and a later release may add fields.
    """

    sorted_runs: int
    segments: int
    file_bytes: int
    entries: int
    tombstones: int
    due_compactions: int
    due_compaction_bytes: int


class Snapshot(_Sorted[K]):
    """A store as of its last commit, from a path or a URL. It is read like a `Segment`.

    It takes no lock, and later commits do not change it. Ranks need a store that `Store.compact`
    has merged; on any other, they raise `ValueError`, and `len` takes a scan.
    """

    @overload
    def __new__(cls, path: Place, *, value_type: ValueType = None) -> Snapshot[str]: ...
    @overload
    def __new__(
        cls, path: Place, *, key_type: type[K], value_type: ValueType = None
    ) -> Snapshot[K]: ...
    def __new__(cls, path: Place, *, key_type: type = str, value_type: ValueType = None) -> Any:
        return as_snapshot(_open(path, is_store=True)[1], key_type, value_type)

    def __init_subclass__(cls) -> None:
        if cls.__module__ != __name__:
            raise TypeError("Snapshot cannot be subclassed")

    def backup(self, path: Place) -> None:
        """Saves this state as a store of its own, by hard links where that is possible."""
        self._backup(local_path(path))

    def statistics(self) -> Statistics:
        """The figures for monitoring. It does no I/O."""
        names = (field.name for field in fields(Statistics))
        return Statistics(**dict(zip(names, self._statistics(), strict=True)))

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("cannot pickle a snapshot, as its files can go; pass the store's path")

    def __repr__(self) -> str:
        return f"<trieseg.Snapshot of {self.statistics().sorted_runs} sorted runs>"


def as_snapshot(view: _native.View[Any], key_type: type, value_type: ValueType) -> Snapshot[Any]:
    return cast(
        "Snapshot[Any]", _wrap((_SnapshotSet, _SnapshotMapping), view, key_type, value_type)
    )


class _SegmentSet(Segment[Any], _SetOperators):
    pass


class _SegmentMapping(Segment[Any], Mapping[Any, Any]):
    pass


class _SnapshotSet(Snapshot[Any], _SetOperators):
    pass


class _SnapshotMapping(Snapshot[Any], Mapping[Any, Any]):
    pass


for _variant in _SegmentSet, _SegmentMapping, _SnapshotSet, _SnapshotMapping:
    _variant.__name__ = _variant.__bases__[0].__name__
