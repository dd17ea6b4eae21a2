"""`build` and `merge`, which write a segment."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload
from urllib.parse import urlsplit

from trieseg import _native
from trieseg._store import Store
from trieseg._types import Items, K, Place, ValueType, WriteOptions, are_text, is_url, local_path
from trieseg._views import Segment, Snapshot

if TYPE_CHECKING:
    from typing_extensions import Unpack


Input: TypeAlias = "Place | Segment[Any] | Snapshot[Any] | Store[Any]"
Operation: TypeAlias = Literal["union", "intersection", "difference", "symmetric_difference"]


@overload
def build(
    items: Items,
    path: Place,
    *,
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[str]: ...
@overload
def build(
    items: Items,
    path: Place,
    *,
    key_type: type[K],
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[K]: ...
def build(
    items: Items,
    path: Place,
    *,
    key_type: type[Any] = str,
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[Any]:
    """Writes a segment of `items`, in bounded memory, and opens it.

    `items` can be in any order, and of a repeated key the last value wins. It is one of:

    - An iterable of keys, which are `str` or `bytes`.
    - A mapping, or an iterable of (key, value) pairs. The values are all `bytes` or `str`, or all
      integers from 0 to 2**64 - 1, or all tuples of as many such integers.
    - A segment, a snapshot or a `Selection` of one, with any values that it has.
    - An Arrow array or stream of strings, such as a Polars series. A table has the keys in its
      first column, and the values in one more of strings, or in any number of integers.

    The file appears at `path` only when it is complete and durable. The options:

    - `hash=True`: store the monotone hash, which takes about a byte a key.
    - `fast_hash=False`: make it several times faster, for 22 bits a key.
    - `filter=False`: store a Bloom filter of 11 bits a key, for faster lookups of absent keys.
    - `effort="default"`: how hard to compress; or "fast" or "best".
    - `memory=256 << 20`, `threads`: the budget in bytes, and by default one thread for each core.
    - `scratch_directory`: where to spill; by default beside `path`.
    - `metadata=b""`: bytes for `Segment.metadata`.
    - `key_type`, `value_type`: as in `Segment`. The items must have values of that type. An empty
      iterable gives a set, unless `value_type` says otherwise.
    """
    path = local_path(path)
    are_text(key_type)
    _native.build(items, path, _native.Options(value_type=value_type, **options))
    return Segment(path, key_type=key_type, value_type=value_type)


@overload
def merge(
    inputs: Iterable[Input],
    path: Place,
    *,
    operation: Operation = "union",
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[str]: ...
@overload
def merge(
    inputs: Iterable[Input],
    path: Place,
    *,
    operation: Operation = "union",
    key_type: type[K],
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[K]: ...
def merge(
    inputs: Iterable[Input],
    path: Place,
    *,
    operation: Operation = "union",
    key_type: type[Any] = str,
    value_type: ValueType = None,
    **options: Unpack[WriteOptions],
) -> Segment[Any]:
    """Writes a set operation over segments and stores as a new segment, and opens it.

    A difference has the keys of the first input that are in no other, and a symmetric difference
    those that are in an odd number of inputs. A key has its value in the last input that has it. A
    store's URL must end with a slash. `path` can be that of an input. The options are `build`'s.
    """
    if isinstance(inputs, str | bytes | os.PathLike | _native.View):
        raise TypeError("expected a list of inputs, not one")
    path = local_path(path)
    are_text(key_type)
    _native.merge(
        [_as_view(it) for it in inputs],
        path,
        operation,
        _native.Options(value_type=value_type, **options),
    )
    return Segment(path, key_type=key_type, value_type=value_type)


def _as_view(given: Input) -> _native.View[Any]:
    if isinstance(given, _native.View):
        return given
    if isinstance(given, Store):
        return given.snapshot()
    if isinstance(given, str) and is_url(given):
        is_store = urlsplit(given).path.endswith("/")
    else:
        is_store = Path(local_path(given)).is_dir()
    return Snapshot(given) if is_store else Segment(given)
