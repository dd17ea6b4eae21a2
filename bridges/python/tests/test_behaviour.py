"""Errors, paths, URLs, batches as context managers, the command, and the manual's examples."""

import errno
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import trieseg

ROOT = Path(__file__).parents[3]


def test_lookups_raise_what_python_does(words):
    with pytest.raises(KeyError, match="run"):
        words.rank("run")
    for rank in 4, -1, 2**70:
        with pytest.raises(IndexError):
            words.key(rank)
    assert repr(words.prefix("walke")) == "<trieseg.Selection: 'walked', 'walker'>"
    assert 5 not in words and None not in words and "\ud800" not in words
    for call in (
        lambda: words.rank(5),
        lambda: words.prefix(None),
        lambda: words["walk"],
        lambda: words.rank_many("walk"),
    ):
        with pytest.raises(TypeError):
            call()
    for nearest in words.floor, words.ceiling:
        with pytest.raises(TypeError, match="a key must be"):
            nearest(5)
    for call in lambda: words.regex("("), lambda: words.fuzzy("a", 4), lambda: words.fuzzy("a", -1):
        with pytest.raises(ValueError):
            call()


@pytest.mark.parametrize("value, value_type", [(b"", bytes), (1, int), ((1, 2), (int, int))])
def test_an_empty_selection_keeps_its_kind_of_value(tmp_path, value, value_type):
    items = trieseg.build({"a": value}, tmp_path / "all").prefix("z")
    for path in tmp_path / "of-selection", tmp_path / "of-segment":
        items = trieseg.build(items, path)
        assert trieseg.Segment(path, value_type=value_type) == {}


def test_an_empty_dict_has_bytes_unless_a_value_type_is_given(tmp_path):
    path = tmp_path / "segment"
    for given, stored in (None, bytes), (int, int):
        trieseg.build({}, path, value_type=given)
        assert trieseg.Segment(path, value_type=stored) == {}


def test_bad_input_leaves_the_old_file(tmp_path, words):
    def failing():
        yield "a"
        raise ZeroDivisionError

    for items, options, error in [
        (failing(), {}, ZeroDivisionError),
        ("text", {}, TypeError),
        ([1], {}, TypeError),
        ([("a", 0.5)], {}, TypeError),
        (["a", ("b", b"")], {}, ValueError),
        ([("a", (1, 2)), ("b", (1,))], {}, ValueError),
        ([("a", -1)], {}, ValueError),
        ([b"k" * (5 << 20)], {}, ValueError),
        (["a"], {"value_type": bytes}, ValueError),
        (["a"], {"value_type": True}, ValueError),
        ({"a": 1}, {"value_type": str}, ValueError),
        (["a"], {"threads": -1}, ValueError),
        (["a"], {"effort": "most"}, ValueError),
        (["a"], {"hash": False, "fast_hash": True}, ValueError),
        (["a"], {"memory": 256}, ValueError),
        (["a"], {"unknown": 1}, TypeError),
    ]:
        with pytest.raises(error):
            trieseg.build(items, tmp_path / "words.seg", **options)
    assert [path.name for path in tmp_path.iterdir()] == ["words.seg"]
    assert trieseg.Segment(tmp_path / "words.seg") == words


def test_errors_of_files_are_the_right_os_errors(tmp_path):
    with pytest.raises(FileNotFoundError) as raised:
        trieseg.Segment(tmp_path / "missing")
    assert (raised.value.errno, raised.value.filename) == (errno.ENOENT, str(tmp_path / "missing"))
    with pytest.raises(IsADirectoryError):
        trieseg.Segment(tmp_path)
    with pytest.raises(FileNotFoundError):
        trieseg.build([], tmp_path / "missing/out")
    with pytest.raises(FileNotFoundError):
        trieseg.Store(tmp_path / "missing", create=False)
    with trieseg.Store(tmp_path / "store") as store:
        with pytest.raises(BlockingIOError):
            trieseg.Store(tmp_path / "store")
        with pytest.raises(FileExistsError):
            store.snapshot().backup(tmp_path / "store")
    (tmp_path / "text").write_text("not a segment\n" * 10)
    with pytest.raises(ValueError, match="not a trieseg segment"):
        trieseg.Segment(tmp_path / "text")


def test_corruption_is_one_class_and_never_looks_like_the_end(tmp_path):
    path = tmp_path / "segment"
    trieseg.build((f"{number * 7919:x}" for number in range(50000)), path)
    data = bytearray(path.read_bytes())
    data[len(data) // 4] ^= 1
    (tmp_path / "corrupt").write_bytes(data)
    segment, intact = trieseg.Segment(tmp_path / "corrupt"), list(trieseg.Segment(path))
    keys, read = iter(segment), []
    for call in segment.verify, lambda: segment.rank_many(intact), lambda: read.extend(keys):
        with pytest.raises(trieseg.CorruptionError):
            call()
    assert read and read == intact[: len(read)]
    with pytest.raises(RuntimeError):
        next(keys)


def test_options_and_any_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = b"caf\xe9.seg" if sys.platform == "linux" else b"cafe.seg"
    options = {"hash": False, "filter": True, "effort": "fast", "threads": 1, "metadata": b"ours"}
    trieseg.build({"a": "é"}, name, **options)
    segment = trieseg.Segment(Path(os.fsdecode(name)), value_type=str)
    assert (segment["a"], segment.metadata, list(segment.get_many(["a"]))) == ("é", b"ours", ["é"])
    with pytest.raises(ValueError, match="no hash"):
        segment.hash("a")


def test_value_type_fixes_what_is_stored_and_is_checked_on_opening(tmp_path):
    for value_type, value in (str, "é"), (bytes, b"x"), (int, 7), ((int, int), (7, 8)):
        path = tmp_path / repr(value)
        with trieseg.Store(path, value_type=value_type) as store:
            with store.batch() as batch:
                batch["a"] = value
            assert (store["a"], store.get_many(["a"]), store.path) == (value, [value], str(path))
        assert trieseg.merge([path], tmp_path / "segment", value_type=value_type) == {"a": value}
        for opener, place in (trieseg.Store, path), (trieseg.Segment, tmp_path / "segment"):
            with pytest.raises(ValueError, match="3"):
                opener(place, value_type=(int, int, int))
    with pytest.raises(TypeError, match="filter"):
        trieseg.Store(tmp_path / "store", filter=False)


def test_a_selection_agrees_with_its_segment(tmp_path):
    counts = trieseg.build({"walk": 1, "wall": 2, "run": 3}, tmp_path / "counts")
    for some in counts.prefix("wa"), counts.range("s"), counts.regex("w.*"), counts.fuzzy("wale"):
        asked = b"walk", memoryview(b"wall"), "run", "wal", 5
        assert [key in some for key in asked] == [True, True, False, False, False]
        assert trieseg.build(some, tmp_path / "some") == {"walk": 1, "wall": 2}
    assert list(reversed(counts.items())) == [("wall", 2), ("walk", 1), ("run", 3)]


def test_a_batch_commits_only_if_its_block_ends_well(tmp_path):
    with trieseg.Store(tmp_path / "store") as store:
        with pytest.raises(ZeroDivisionError), store.batch() as batch:
            batch.add("lost")
            raise ZeroDivisionError
        for bulk_call in "add_many_if_new", "update", "discard_many":
            with pytest.raises(ValueError, match="abandoned"), store.batch() as batch:
                batch.add("lost")
                with pytest.raises(TypeError):
                    getattr(batch, bulk_call)(["unreported", 5])
        with pytest.raises(ValueError, match="abandoned"), store.batch() as batch:
            batch.add("lost")
            with pytest.raises(ValueError, match="values"):
                batch.update(trieseg.build({"a": 1}, tmp_path / "counts"))
        with store.batch() as batch:
            batch.update(key for key in ["a", "b"] if key not in batch)
            del batch["b"]
            with pytest.raises(KeyError):
                del batch["b"]
        with pytest.raises(ValueError, match="committed"):
            batch.add("late")
        store.snapshot().backup(tmp_path / "backup")
        assert store.snapshot().statistics().entries == 1
    with pytest.raises(ValueError, match="closed"):
        store.batch()
    assert list(trieseg.Snapshot(tmp_path / "backup")) == ["a"]


def test_urls_are_read_in_place(tmp_path, words, served):
    with trieseg.Store(tmp_path / "store") as store, store.batch() as batch:
        batch.add("run")
    remote = trieseg.Segment(f"{served}/words.seg?signature=hunter2")
    assert remote == words and list(remote.rank_many(["wall"])) == [3]
    assert "hunter2" not in repr(remote)
    assert list(trieseg.Snapshot(f"{served}/store")) == ["run"]
    assert len(trieseg.merge([remote, f"{served}/store/"], tmp_path / "all.seg")) == 5
    with pytest.raises(FileNotFoundError) as raised:
        trieseg.Segment(f"{served}/missing?signature=hunter2")
    assert "hunter2" not in str(raised.value)
    with pytest.raises(ValueError, match="local path"):
        trieseg.build([], f"{served}/out")


def test_the_package_brings_the_command(tmp_path, words):
    def run(*arguments):
        command = [Path(sys.executable).with_name("trieseg"), *arguments]
        done = subprocess.run(command, cwd=tmp_path, input=b"wall\nrun\n", capture_output=True)
        return done.returncode, done.stdout

    assert run("filter", "words.seg") == (0, b"wall\n")
    assert run("rank", "words.seg") == (1, b"3\n-\n")
    assert run("list", "missing") == run("--unknown") == (2, b"")
    assert run("--version") == (0, f"trieseg {trieseg.__version__}\n".encode())


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "bridges/python/README.md"])
def test_the_examples_of_the_manual_run(tmp_path, page):
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    assert examples
    subprocess.run([sys.executable, "-c", "\n".join(examples)], cwd=tmp_path, check=True)
