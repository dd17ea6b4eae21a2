"""Uses every public name and keyword of the package's first release.

**This file is never edited.** If it stops passing, a change has broken users, and that change must
be fixed. It depends on no file's bytes, no message's words and no other test.
"""

import dataclasses

import trieseg

TYPES = {"key_type": bytes, "value_type": int}


def options(directory):
    flags = {"hash": True, "fast_hash": True, "effort": "fast", "memory": 1 << 26, "threads": 1}
    return {**TYPES, **flags, "metadata": b"ours", "scratch_directory": directory}


def check_queries(view):
    assert (len(view), view.get("ab", None), view["b"], "a" in view) == (2, 1, 2, False)
    assert (view.rank("b"), view.hash("b"), view.key(1)) == (1, 1, b"b")
    assert (view.floor(key="ac"), view.ceiling(key="ac")) == (b"ab", b"b")
    assert list(view.items()) == list(zip(view.keys(), view.values(), strict=True))
    assert list(reversed(view)) == list(reversed(view.keys())) == [b"b", b"ab"]
    assert list(reversed(view.values())) == [value for _, value in reversed(view.items())] == [2, 1]
    for call, answer in [("contains", True), ("rank", 1), ("hash", 1), ("get", 2)]:
        assert getattr(view, f"{call}_many")(["b"], threads=1) == [answer]
    keys = view.key_many([1, 2], threads=None)
    assert isinstance(keys, trieseg.ArrowArray) and len(keys.__arrow_c_array__(None)) == 2
    assert (keys.to_pylist(), keys.null_count, keys[0], len(keys)) == ([b"b", None], 1, b"b", 2)
    near = view.fuzzy(word="ba", distance=0, prefix=False, transpositions=True)
    assert isinstance(near, trieseg.FuzzySelection) and list(near.distances()) == []
    assert list(reversed(near.distances())) == [] and not near.items()
    for some in view.prefix(prefix="a"), view.range(start="a", stop="b"), view.regex(pattern="a."):
        assert isinstance(some, trieseg.Selection) and "ab" in some and some.count() == 1
        assert list(reversed(some)) == [b"ab"]
        assert list(some.items()) == list(reversed(some.items())) == [(b"ab", 1)]
    view.verify()


def test_segments(tmp_path):
    path, keywords = tmp_path / "segment", {"filter": True, **options(tmp_path)}
    check_queries(trieseg.build(items={"b": 2, "ab": 1}, path=path, **keywords))
    for operation in "union", "intersection", "difference", "symmetric_difference":
        check_queries(trieseg.merge(inputs=[path], path=path, operation=operation, **keywords))
    segment = trieseg.Segment(path=path, **TYPES)
    assert (segment.path, segment.metadata) == (str(path), b"ours")
    assert segment.prefixes_of(text="abc") == [b"ab"]
    assert issubclass(trieseg.CorruptionError, Exception) and isinstance(trieseg.__version__, str)


def test_stores(tmp_path):
    with trieseg.Store(path=tmp_path / "store", create=True, **options(tmp_path)) as store:
        with store.batch() as batch:
            assert isinstance(batch, trieseg.Batch)
            batch.update({"ab": 1, "x": 0, "y": 0, "z": 0})
            batch["b"] = 2
            del batch["x"]
            batch.discard("y")
            batch.discard_many(["z"])
            assert (batch["b"], batch.get("x", 9), "y" in batch) == (2, 9, False)
        store.compact()
        assert (store["b"], store.get("x", 9), "b" in store) == (2, 9, True)
        assert store.contains_many(["b"], threads=1) == [True]
        assert store.get_many(["b"], threads=1) == [2]
        store.snapshot().backup(path=store.path + ".saved")
    snapshot = trieseg.Snapshot(path=tmp_path / "store.saved", **TYPES)
    check_queries(snapshot)
    assert isinstance(snapshot.statistics(), trieseg.Statistics)
    fields = "sorted_runs segments file_bytes entries tombstones due_compactions"
    assert {*fields.split(), "due_compaction_bytes"} <= dataclasses.asdict(
        snapshot.statistics()
    ).keys()

    store = trieseg.Store(tmp_path / "set")
    batch = store.batch()
    batch.add("a")
    assert batch.add_if_new("b") and batch.add_many_if_new(["a", "c"]) == [False, True]
    batch.commit()
    store.batch().abandon()
    store.close()
