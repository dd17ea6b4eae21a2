"""Bulk calls with real PyArrow, Polars, pandas, DuckDB and NumPy."""

import pickle
import subprocess
import sys

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import trieseg

LONG = "a key that is too long to be inlined in a view"
ASKED = ["wall", None, LONG, "walk", "wall"]
RANKS = [3, None, None, 0, 3]
STRINGS = [pa.string(), pa.large_string(), pa.string_view()]
BINARIES = [pa.binary(), pa.large_binary(), pa.binary_view()]


@pytest.mark.parametrize(
    "column",
    [
        *(pa.array(["cut", *ASKED], kind)[1:] for kind in STRINGS + BINARIES),
        pa.array(ASKED).dictionary_encode(),
        pa.chunked_array([ASKED[:1], [], ASKED[1:]]),
        pa.table({"key": ["cut", *ASKED]}).slice(1),
        pa.array([{"key": "cut"}, {"key": "wall"}, None, *({"key": it} for it in ASKED[2:])])[1:],
        pl.Series(ASKED),
        pl.Series(ASKED, dtype=pl.Categorical),
        pl.DataFrame({"key": ASKED}),
        pd.Series(ASKED),
        pd.Series(ASKED, dtype=object),
        pd.Series(ASKED).array,
        pd.Series(ASKED, dtype="string").to_numpy(),
        pl.Series(ASKED, dtype=pl.Object),
        np.array(ASKED, dtype=object),
        tuple(ASKED),
    ],
    ids=lambda column: type(column).__name__,
)
def test_every_kind_of_column_is_looked_up(words, column):
    assert words.rank_many(column).to_pylist() == RANKS
    assert words.contains_many(column).to_pylist() == [True, None, False, True, True]


def test_columns_without_nulls_or_keys(words):
    for column in np.array(["wall", "x"]), np.array([b"wall", b"x"]):
        assert list(words.rank_many(column)) == [3, None]
    assert list(words.rank_many(pa.array([b"walk"], pa.binary(4)))) == [0]
    assert list(words.rank_many(pa.nulls(2))) == [None, None]
    for empty in pl.Series([], dtype=pl.String), pl.Series([]), pl.DataFrame({"key": []}):
        assert words.rank_many(empty) == []
    assert words.rank_many(pl.Series([None])) == [None]
    for ranks in np.array([3, -1, 9]), pa.array([3, -1, None], pa.int8()), pl.Series([3, 4, None]):
        assert list(words.key_many(ranks)) == ["wall", None, None]


def test_answers_go_to_every_library(words):
    ranks = words.rank_many(ASKED)
    assert pa.array(ranks).equals(pa.array(RANKS, pa.uint64()))
    assert pl.Series(ranks).equals(pl.Series(RANKS, dtype=pl.UInt64), check_dtypes=True)
    assert words.key_many(pd.Series(pd.arrays.ArrowExtensionArray(pa.array(ranks))))[:2] == [
        "wall",
        None,
    ]
    answers = pa.table({"rank": pa.array(ranks)})
    assert duckdb.from_arrow(answers).sum("rank").fetchall() == [(6,)]
    assert (len(ranks), ranks[0], ranks[-2], ranks.null_count) == (5, 3, 0, 2)
    assert np.asarray(ranks).tolist() == RANKS
    assert np.asarray(words.hash_many(["wall"])).dtype == np.uint64
    frame = pl.DataFrame({"key": ["walk", "run"]})
    assert frame.filter(pl.Series(words.contains_many(frame["key"]))).rows() == [("walk",)]
    assert np.array([1, 2])[np.asarray(words.contains_many(frame))].tolist() == [1]
    assert pl.Series(words.key_many([1, 9])).to_list() == ["walked", None]


def test_answers_take_the_type_that_is_asked_for(tmp_path, words):
    for kind in pa.int64(), pa.int32(), pa.uint32():
        assert pa.array(words.rank_many(ASKED), kind).equals(pa.array(RANKS, kind))
    assert pa.array(words.key_many([3, 9]), pa.string()).equals(pa.array(["wall", None]))
    with pytest.raises(ValueError, match="does not fit"):
        pa.array(trieseg.build({"a": 2**63}, tmp_path / "large").get_many(["a"]), pa.int64())


def test_comparing_answers_gives_no_false_mask(words):
    ranks = words.rank_many(["walk", "wall"])
    assert (ranks == np.array([0, 1])).tolist() == [True, False]
    with pytest.raises(TypeError, match="item by item"):
        _ = ranks == 0


def test_tables_are_built_with_their_values(tmp_path):
    path = tmp_path / "segment"
    assert trieseg.build(pl.DataFrame({"k": ["b", "a"], "v": ["2", "1"]}), path) == {
        "a": b"1",
        "b": b"2",
    }
    assert trieseg.build(pd.DataFrame({"k": ["a"], "v": [7]}), path) == {"a": 7}
    query = duckdb.sql("select 'k' || range as k, range as a, range % 7 as b from range(200000)")
    segment = trieseg.build(query, path)
    assert (len(segment), segment["k100"]) == (200000, (100, 2))
    rows = segment.get_many(["k8", "absent"])
    assert pa.array(rows).to_pylist() == pl.Series(rows).to_list() == [[8, 1], None]
    keys = pa.array([f"k{number}" if number % 1000 else None for number in range(200000)])
    for threads in None, 1, 7:
        found = segment.key_many(segment.rank_many(keys, threads=threads), threads=threads)
        assert pa.array(found).equals(keys.cast(pa.large_string()))


def test_what_cannot_be_stored_is_refused(tmp_path, words):
    def failing():
        yield pa.record_batch({"k": ["a"]})
        raise RuntimeError("the source broke at /KeyboardInterrupt")

    stream = pa.RecordBatchReader.from_batches(pa.schema({"k": pa.string()}), failing())
    for items, error, message in [
        (pa.array(["a", None]), ValueError, "null"),
        (pa.table({"k": ["a"], "v": pa.array([None], pa.int8())}), ValueError, "null"),
        (pa.table({"k": ["a"], "v": [-1]}), ValueError, "from 0"),
        (pa.table({"k": ["a"], "v": [0.5]}), TypeError, "Float64"),
        (pa.array([1]), TypeError, "Int64"),
        (pl.DataFrame({"k": ["a"], "v": pl.Series(["b"], dtype=pl.Object)}), TypeError, "Object"),
        (stream, OSError, "the source broke"),
    ]:
        with pytest.raises(error, match=message):
            trieseg.build(items, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    with pytest.raises(TypeError, match="one Arrow column"):
        words.rank_many(pl.DataFrame({"a": ["x"], "b": ["y"]}))


def test_bytes_that_are_not_utf8_are_never_mangled(tmp_path):
    segment = trieseg.build(pd.Series(["caf\udce9"], dtype=object), tmp_path / "segment")
    with pytest.raises(ValueError, match="key_type=bytes"):
        segment.key_many([0])
    keys = trieseg.Segment(tmp_path / "segment", key_type=bytes).key_many([0])
    assert pa.array(keys).to_pylist() == [b"caf\xe9"]


def test_no_other_library_is_imported(tmp_path):
    code = (
        "import sys, trieseg; list(trieseg.build(['a'], 's').rank_many(['a']));"
        "assert not {'numpy', 'pyarrow', 'typing_extensions'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)


def test_the_index_of_a_pandas_frame_is_never_taken_for_data(tmp_path):
    frame, path = pd.DataFrame({"word": list("abcd"), "n": [5, 1, 4, 9]}), tmp_path / "segment"
    assert trieseg.build(frame.sort_values("n"), path) == {"a": 5, "b": 1, "c": 4, "d": 9}
    some = frame[frame.n > 1][["word"]]
    assert trieseg.build(some, path) == {"a", "c", "d"}
    assert trieseg.Segment(path).contains_many(some) == [True] * 3
    with pytest.raises(TypeError, match="reset_index"):
        trieseg.build(frame.set_index("word"), path)
    assert trieseg.build(pa.table(frame).slice(0, 0), path).get("a") is None


def test_answers_can_be_pickled(tmp_path):
    for value in b"x", 7, (7, 8):
        segment = trieseg.build({"a": value}, tmp_path / "segment")
        asked = ["a", "b", None]
        for answers in segment.get_many(asked), segment.contains_many(asked), segment.key_many([0]):
            assert pa.array(pickle.loads(pickle.dumps(answers))).equals(pa.array(answers))


def test_ctrl_c_in_the_generator_of_a_stream_stays_ctrl_c(tmp_path):
    def batches():
        yield pa.record_batch({"k": ["a"]})
        raise KeyboardInterrupt

    stream = pa.RecordBatchReader.from_batches(pa.schema({"k": pa.string()}), batches())
    with pytest.raises(KeyboardInterrupt):
        trieseg.build(stream, tmp_path / "segment")
