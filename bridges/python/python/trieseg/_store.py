"""`Store`: the one writer of a store."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, overload

from trieseg import _native
from trieseg._types import K, Key, Place, Queries, StoreOptions, ValueType, are_text, local_path
from trieseg._views import Snapshot, as_snapshot

if TYPE_CHECKING:
    from typing_extensions import Self, Unpack


class Store(Generic[K]):
    """A directory of segments that changes by atomic, durable batches, and compacts itself.

    Each commit writes and fsyncs a file, so it suits batches of thousands of keys. Threads can
    share a store. Only one can have a directory open: another raises `BlockingIOError`. Other
    processes read it with `Snapshot`.

    `key_type` and `value_type` are as in `Segment`. A new store has values of that type, and
    without one is a set. The other options are those of `build`, and are not stored; there is
    always a Bloom filter.
    """

    @overload
    def __init__(
        self: Store[str],
        path: Place,
        *,
        create: bool = True,
        value_type: ValueType = None,
        **options: Unpack[StoreOptions],
    ) -> None: ...
    @overload
    def __init__(
        self,
        path: Place,
        *,
        create: bool = True,
        key_type: type[K],
        value_type: ValueType = None,
        **options: Unpack[StoreOptions],
    ) -> None: ...
    def __init__(
        self,
        path: Place,
        *,
        create: bool = True,
        key_type: type = str,
        value_type: ValueType = None,
        **options: Unpack[StoreOptions],
    ) -> None:
        are_text(key_type)
        self._types = key_type, value_type
        self._path = local_path(path)
        segments = _native.Options(value_type=value_type, filter=True, **options)
        self._writer = _native.StoreWriter(self._path, create, segments)

    @property
    def path(self) -> str:
        """The absolute path of its directory."""
        return self._path

    def batch(self) -> _native.Batch:
        """Begins a batch. Use it in a `with` statement, which commits it."""
        return self._writer.batch(self._types[1] is str)

    def snapshot(self) -> Snapshot[K]:
        """The store as of its last commit, with every query of a segment."""
        return as_snapshot(self._writer.snapshot(), *self._types)

    def __contains__(self, key: object) -> bool:
        return key in self._writer.snapshot()

    def __getitem__(self, key: Key) -> Any:
        return self.snapshot()[key]

    # Python would otherwise iterate by calling `__getitem__` with numbers.
    __iter__ = None

    def get(self, key: Key, default: Any = None, /) -> Any:
        """The value of `key` as of the last commit. `snapshot` has all other queries."""
        return self.snapshot().get(key, default)

    def contains_many(
        self, keys: Queries, /, *, threads: int | None = None
    ) -> _native.ArrowArray[bool]:
        """Whether each of `keys` is in the store as of its last commit."""
        return self._writer.snapshot().contains_many(keys, threads=threads)

    def get_many(self, keys: Queries, /, *, threads: int | None = None) -> _native.ArrowArray[Any]:
        """The value of each of `keys` as of the last commit."""
        return self.snapshot().get_many(keys, threads=threads)

    def compact(self) -> None:
        """Merges everything into one sorted run, which is the smallest form and has ranks."""
        self._writer.compact()

    def close(self) -> None:
        """Finishes the compactions that are due, and unlocks the store once no batch is open."""
        self._writer.close(True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        # An exception such as Ctrl-C should not have to wait for compactions.
        self._writer.close(kind is None)

    def __reduce__(self) -> tuple[Any, ...]:
        raise TypeError("cannot pickle a store; other processes read it with trieseg.Snapshot")

    def __repr__(self) -> str:
        return f"<trieseg.Store at {self._path!r}>"
