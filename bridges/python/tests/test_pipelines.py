"""Threads, processes, pickling and Ctrl-C."""

import contextlib
import errno
import itertools
import multiprocessing
import operator
import os
import pickle
import signal
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import trieseg

COUNT = 1_000_000
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")


def key_of(number):
    return f"{number * 2654435761 % 2**32:x}/page/{number % 977}"


@pytest.fixture(scope="module")
def keys():
    return sorted(map(key_of, range(COUNT)))


@pytest.fixture(scope="module")
def halves(tmp_path_factory, keys):
    directory = tmp_path_factory.mktemp("halves")
    return [trieseg.build(keys[part::2], directory / str(part), effort="fast") for part in (0, 1)]


def test_threads_share_a_segment_and_a_store(tmp_path, keys, halves):
    def work(part):
        own = keys[part * 10000 : (part + 1) * 10000]
        assert list(halves[0].rank_many(own[::2])) == list(range(part * 5000, (part + 1) * 5000))
        assert list(halves[1].range(own[0], own[-1])) == own[1:-1:2]
        with store.batch() as batch:
            assert all(batch.add_many_if_new(own))
        shared.update(own)
        shared.add(own[0])

    with trieseg.Store(tmp_path) as store:
        with store.batch() as shared, ThreadPoolExecutor(4) as pool:
            shared.add_if_new("first")
            list(pool.map(work, range(12)))
        assert set(store.snapshot()) == {"first", *keys[:120000]}


@pytest.fixture(params=["build", "merge", "commit", "compact", "verify", "search", "lookup"])
def long_call(request, tmp_path, keys, halves):
    """A call that runs no Python code, and when to interrupt it. It must leave nothing behind."""
    store = trieseg.Store(tmp_path / "store", effort="best")
    with store.batch() as batch:
        for half in halves:
            batch.update(half)
    batch = store.batch()
    if request.param == "commit":
        batch.update(keys)
    many, repeated = halves * 100, itertools.chain.from_iterable([keys] * 50)
    calls = {
        "build": lambda: trieseg.build(repeated, tmp_path / "out", memory=16 << 20),
        "merge": lambda: trieseg.merge(many, tmp_path / "out"),
        "commit": batch.commit,
        "compact": store.compact,
        "verify": store.snapshot().verify,
        "search": store.snapshot().regex(".*absent").count,
        "lookup": lambda: halves[0].contains_many(repeated),
    }
    before = sorted(tmp_path.rglob("*"))
    # Those that take seconds are interrupted in mid-work, and the others as they begin.
    yield calls[request.param], 0 if request.param in ("verify", "search") else 0.1
    assert sorted(tmp_path.rglob("*")) == before
    assert next(repeated, None) is not None
    batch.abandon()
    store.close()


@pytest.fixture
def ctrl_c():
    """Sends it. A job that a shell runs in the background would ignore it."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, handler)


@needs_fork
@pytest.mark.parametrize("name", ["verify", "search", "lookup"])
def test_ctrl_c_leaves_reads_undone(name, tmp_path, keys, served, on_request, ctrl_c):
    trieseg.build(keys, tmp_path / "segment", effort="fast")

    def count_requests(expectation, at_first):
        segment, requests = trieseg.Segment(f"{served}/segment"), itertools.count()
        on_request[:] = [lambda: next(requests) == 0 and at_first()]
        with expectation:
            if name == "lookup":
                segment.contains_many(keys[::50])
            else:
                (segment.verify if name == "verify" else segment.regex(".*absent").count)()
        return next(requests)

    whole = count_requests(contextlib.nullcontext(), lambda: None)
    assert count_requests(pytest.raises(KeyboardInterrupt), ctrl_c) < 0.7 * whole


@needs_fork
def test_a_long_call_releases_the_gil_and_stops_on_ctrl_c(long_call, ctrl_c):
    (call, delay), interval, has_begun = long_call, sys.getswitchinterval(), threading.Event()

    def interrupt():
        has_begun.wait()
        time.sleep(delay)
        ctrl_c()

    sender = threading.Thread(target=interrupt)
    sender.start()
    # With this interval, the other thread can run only if the call releases the GIL.
    sys.setswitchinterval(1000)
    try:
        with pytest.raises(KeyboardInterrupt):
            has_begun.set()
            call()
    finally:
        sys.setswitchinterval(interval)
        sender.join()


def test_a_segment_pickles_by_its_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    trieseg.build({"a": "1"}, "segment")
    pickled = pickle.dumps(trieseg.Segment("segment", key_type=bytes, value_type=str))
    monkeypatch.chdir("/")
    assert pickle.loads(pickled) == {b"a": "1"}
    trieseg.build({"a": "2"}, tmp_path / "segment")
    with pytest.raises(OSError, match="replaced") as raised:
        pickle.loads(pickled)
    assert raised.value.errno == errno.ESTALE
    with trieseg.Store(tmp_path / "store") as store:
        for unfit in store, store.snapshot(), store.batch():
            with pytest.raises(TypeError, match="pickle"):
                pickle.dumps(unfit)


@pytest.mark.parametrize("method", [pytest.param("fork", marks=needs_fork), "spawn"])
def test_processes_take_segments_as_arguments(method, keys, halves, words, served):
    remote = trieseg.Segment(f"{served}/words.seg")
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as pool:
        assert list(pool.map(operator.contains, halves, keys[:1] * 2)) == [True, False]
        assert pool.submit(list, remote).result(60) == list(words)


@needs_fork
def test_a_forked_child_reads_what_it_inherits_and_cannot_harm_a_store(tmp_path, keys, served):
    local = trieseg.build(keys[:200000], tmp_path / "segment", effort="fast")
    remote = trieseg.Segment(f"{served}/segment")
    assert keys[0] in remote
    opened = {"store": trieseg.Store(tmp_path / "store")}
    opened["batch"] = opened["store"].batch()
    opened["batch"].update(local)

    def child():
        assert local.rank(keys[100000]) == remote.rank(keys[100000]) == 100000
        assert list(trieseg.build(["a"], tmp_path / "child")) == ["a"]
        for call in opened["store"].batch, opened["batch"].commit:
            with pytest.raises(ValueError, match="the process that opened it"):
                call()
        del call
        opened.clear()

    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join(60)
    assert process.exitcode == 0
    assert remote.rank(keys[150000]) == 150000
    with pytest.raises(BlockingIOError):
        trieseg.Store(tmp_path / "store")
    opened["batch"].commit()
    assert len(trieseg.Snapshot(tmp_path / "store")) == 200000
    opened["store"].close()
