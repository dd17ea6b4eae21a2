"""Compressed, checksummed, sorted sets and maps of strings, searched in place.

`build` writes a `Segment`, which is one immutable file, and `merge` makes one of several. A `Store`
is a directory of segments that changes by atomic batches, and a `Snapshot` reads it.
"""

import os as _os

from trieseg import _native
from trieseg._native import ArrowArray, Batch, CorruptionError
from trieseg._selection import FuzzySelection, Selection
from trieseg._store import Store
from trieseg._views import Segment, Snapshot, Statistics
from trieseg._write import build, merge

__all__ = [
    "ArrowArray",
    "Batch",
    "CorruptionError",
    "FuzzySelection",
    "Segment",
    "Selection",
    "Snapshot",
    "Statistics",
    "Store",
    "build",
    "merge",
]
__version__ = _native.VERSION

# Messages and pickles then name no private module.
for _public in FuzzySelection, Segment, Selection, Snapshot, Statistics, Store:
    _public.__module__ = __name__

if hasattr(_os, "register_at_fork"):
    _os.register_at_fork(after_in_child=_native.note_fork)
