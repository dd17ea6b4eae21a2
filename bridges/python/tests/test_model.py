"""Compares segments, merges and stores with `set`, `dict` and `sorted`."""

import re
import shutil
import tempfile
from collections.abc import Mapping, Set
from functools import reduce
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule

import trieseg

# Few pieces, so that keys share prefixes. Some are not UTF-8.
PIECES = [b"a", b"b", b"\0", "é".encode(), "😀".encode(), b"\xff", b"\xc3"]
KEYS = st.lists(st.sampled_from(PIECES), max_size=5).map(b"".join) | st.binary(max_size=20)
NUMBERS = st.integers(0, 2**64 - 1)
WORDS = st.text("abé😀", max_size=5)


def text(key):
    return key.decode("utf-8", "surrogateescape")


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("model") / "segment"


@given(st.lists(KEYS), st.lists(KEYS), st.booleans(), st.booleans())
def test_a_segment_is_a_sorted_set(path, keys, others, given_as_text, read_as_text):
    trieseg.build(map(text, keys) if given_as_text else iter(keys), path)
    segment = trieseg.Segment(path, key_type=str if read_as_text else bytes)
    shown = text if read_as_text else bytes
    ordered = sorted(set(keys))
    model = list(map(shown, ordered))

    assert isinstance(segment, Set) and not isinstance(segment, Mapping)
    assert (list(segment), list(reversed(segment))) == (model, model[::-1])
    assert (len(segment), bool(segment)) == (len(model), bool(model))
    other = set(map(shown, others))
    assert segment == set(model)
    assert (segment & other, segment - other) == (set(model) & other, set(model) - other)
    for rank, key in enumerate(model):
        assert (segment.rank(key), segment.hash(key), segment.key(rank)) == (rank, rank, key)
    for key in others:
        assert (key in segment, text(key) in segment) == (key in keys,) * 2
        below = [shown(it) for it in ordered if it <= key]
        above = [shown(it) for it in ordered if it >= key]
        assert segment.floor(text(key)) == (below[-1] if below else None)
        assert segment.ceiling(key) == (above[0] if above else None)
        assert list(segment.prefix(key)) == [shown(it) for it in ordered if it.startswith(key)]
        assert segment.prefixes_of(key) == [shown(it) for it in ordered if key.startswith(it)]
        between = [shown(it) for it in ordered if others[0] <= it < key]
        selection = segment.range(others[0], key)
        assert (list(reversed(selection)), selection.count()) == (between[::-1], len(between))
        assert bool(selection) == bool(between)
    ranks = [ordered.index(key) if key in keys else None for key in others + keys]
    assert segment.rank_many(others + keys).to_pylist() == ranks
    assert list(segment.contains_many(others)) == [key in keys for key in others]


@given(
    st.sampled_from([st.binary(), NUMBERS, st.tuples(NUMBERS, NUMBERS)]).flatmap(
        lambda values: st.lists(st.tuples(KEYS, values), min_size=1)
    ),
    st.lists(KEYS),
)
def test_a_segment_with_values_is_a_sorted_dict(path, pairs, others):
    trieseg.build(iter(pairs), path)
    segment, model = trieseg.Segment(path, key_type=bytes), dict(sorted(dict(pairs).items()))

    assert isinstance(segment, Mapping)
    assert segment == model == dict(segment)
    assert list(segment.items()) == list(model.items())
    assert list(segment.values()) == list(model.values())
    selected = segment.range().items()
    assert list(selected) == list(selected) == list(model.items())
    assert list(reversed(selected)) == list(reversed(model.items()))
    for view in "keys", "values", "items":
        assert list(reversed(getattr(segment, view)())) == list(reversed(getattr(model, view)()))
    asked = [*others, *model]
    assert [segment.get(key, "no") for key in asked] == [model.get(key, "no") for key in asked]
    assert list(segment.get_many(asked)) == list(map(model.get, asked))
    assert list(segment.key_many([len(model), 0, -1, None])) == [None, min(model), None, None]


def edits(a, b, transpositions):
    rows = [list(range(len(b) + 1))]
    for i, left in enumerate(a, 1):
        rows.append([i])
        for j, right in enumerate(b, 1):
            best = min(rows[i - 1][j] + 1, rows[i][j - 1] + 1, rows[i - 1][j - 1] + (left != right))
            if transpositions and i > 1 and j > 1 and (left, a[i - 2]) == (b[j - 2], right):
                best = min(best, rows[i - 2][j - 2] + 1)
            rows[i].append(best)
    return rows[-1][-1]


@given(st.sets(WORDS), WORDS, st.integers(0, 2), st.booleans(), st.booleans())
def test_searches_agree_with_brute_force(path, keys, word, limit, prefix, transpositions):
    segment = trieseg.build(keys, path)

    def distance(key):
        ends = range(len(key) + 1) if prefix else [len(key)]
        return min(edits(word, key[:end], transpositions) for end in ends)

    near = segment.fuzzy(word, limit, prefix=prefix, transpositions=transpositions)
    expected = [(key, distance(key)) for key in sorted(keys) if distance(key) <= limit]
    assert (list(near.distances()), near.count()) == (expected, len(expected))
    assert list(reversed(near.distances())) == expected[::-1]
    assert bool(near.distances()) == bool(expected)
    pattern = f".?{word}[aé]*"
    assert list(segment.regex(pattern)) == sorted(filter(re.compile(pattern).fullmatch, keys))


@given(st.lists(st.dictionaries(WORDS, st.binary()), min_size=1, max_size=3), st.booleans())
def test_merges_agree_with_set_operators(path, models, has_store):
    inputs = [trieseg.build(model, f"{path}{number}") for number, model in enumerate(models)]
    with tempfile.TemporaryDirectory() as directory:
        if has_store:
            with trieseg.Store(directory, value_type=bytes) as store, store.batch() as batch:
                batch.update(inputs[0])
            inputs[0] = directory
        values = reduce(dict.__or__, models)
        for operation in "union", "intersection", "difference", "symmetric_difference":
            keys = reduce(getattr(set, operation), map(set, models))
            merged = trieseg.merge(inputs, path, operation=operation)
            assert merged == {key: values[key] for key in keys}


class StoreAgainstDict(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.directory = Path(tempfile.mkdtemp())
        self.committed, self.pending = {}, {}
        self.open()

    def open(self):
        self.store = trieseg.Store(self.directory / "store", value_type=int, key_type=bytes)
        self.batch = self.store.batch()

    def teardown(self):
        self.batch.abandon()
        self.store.close()
        shutil.rmtree(self.directory)

    @rule(key=KEYS, value=NUMBERS)
    def put(self, key, value):
        self.batch[key] = self.pending[key] = value

    @rule(items=st.dictionaries(KEYS, NUMBERS))
    def update(self, items):
        self.batch.update(items)
        self.pending.update(items)

    @rule(keys=st.lists(KEYS))
    def discard(self, keys):
        keys += list(self.pending)[::3]
        self.batch.discard_many(keys)
        for key in keys:
            self.pending.pop(key, None)

    @rule(key=KEYS)
    def read(self, key):
        for asked in [key, *self.committed, *self.pending]:
            assert self.batch.get(asked) == self.pending.get(asked)
            assert (asked in self.batch) == (asked in self.pending)
            assert self.store.get(asked) == self.committed.get(asked)
            assert (asked in self.store) == (asked in self.committed)

    @rule(then=st.sampled_from(["go on", "compact", "reopen"]), keeps=st.booleans())
    def end_batch(self, then, keeps):
        self.batch.commit() if keeps else self.batch.abandon()
        self.committed = dict(self.pending if keeps else self.committed)
        self.pending = dict(self.committed)
        if then == "reopen":
            self.store.close()
            return self.open()
        if then == "compact":
            self.store.compact()
            ranks = self.store.snapshot().rank_many(sorted(self.committed))
            assert list(ranks) == list(range(len(self.committed)))
        self.batch = self.store.batch()

    @invariant()
    def snapshots_have_what_is_committed(self):
        assert list(self.store.snapshot().items()) == sorted(self.committed.items())
        assert len(trieseg.Snapshot(self.directory / "store")) == len(self.committed)


TestStoreAgainstDict = StoreAgainstDict.TestCase
TestStoreAgainstDict.settings = settings(max_examples=30, stateful_step_count=25)


@settings(max_examples=30)
@given(st.lists(st.lists(KEYS), max_size=4))
def test_a_store_tells_new_keys_as_a_set_does(rounds):
    seen = set()
    with tempfile.TemporaryDirectory() as directory, trieseg.Store(directory) as store:
        for keys in rounds:
            expected = [key not in seen and not seen.add(key) for key in keys]
            with store.batch() as batch:
                first = [batch.add_if_new(key) for key in keys[:2]]
                assert first + list(batch.add_many_if_new(keys[2:])) == expected
        assert store.snapshot() == set(map(text, seen))
