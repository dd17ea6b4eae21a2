"""The types of arguments, and the telling of paths from URLs."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    Protocol,
    SupportsIndex,
    TypeAlias,
    TypedDict,
    TypeVar,
)

Key: TypeAlias = str | bytes | bytearray
Value: TypeAlias = Key | SupportsIndex | Sequence[SupportsIndex]
ValueType: TypeAlias = type[str | bytes | int] | tuple[type[int], ...] | None
Place: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
if TYPE_CHECKING:
    import typing_extensions

    K = typing_extensions.TypeVar("K", str, bytes, default=str)
else:
    K = TypeVar("K", str, bytes)


class ArrowArrayLike(Protocol):
    def __arrow_c_array__(self, requested_schema: Any = None) -> tuple[object, object]: ...


class ArrowStreamLike(Protocol):
    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


Arrow: TypeAlias = ArrowArrayLike | ArrowStreamLike
Keys: TypeAlias = Iterable[Key] | Arrow
Queries: TypeAlias = Iterable[Key | None] | Arrow
Items: TypeAlias = Keys | Iterable[tuple[Key, Value] | list[Any]] | Mapping[Any, Value]


class StoreOptions(TypedDict, total=False):
    """The keywords of whatever writes segments. `trieseg.build` describes them."""

    hash: bool
    fast_hash: bool
    effort: Literal["fast", "default", "best"]
    memory: int
    threads: int | None
    metadata: bytes
    scratch_directory: str | os.PathLike[str]


class WriteOptions(StoreOptions, total=False):
    """Those, and what a store always has."""

    filter: bool


def is_url(place: Place) -> bool:
    return isinstance(place, str) and re.match(r"[A-Za-z0-9]{2,}://", place) is not None


def local_path(place: Place) -> str:
    """An absolute path, which stays right if the working directory changes."""
    if is_url(place):
        raise ValueError("this needs a local path; a URL can only be read")
    path = os.fsdecode(place)
    return path if os.path.isabs(path) else os.path.join(os.getcwd(), path)  # noqa: PTH109, PTH117, PTH118


def are_text(key_type: type) -> bool:
    if key_type not in (str, bytes):
        raise ValueError("key_type must be str or bytes")
    return key_type is str


def checked_key(key: Key) -> Key:
    """For a key that is used only later."""
    if not isinstance(key, str | bytes | bytearray):
        raise TypeError(f"a key must be str or bytes, not {type(key).__name__}")
    return key
