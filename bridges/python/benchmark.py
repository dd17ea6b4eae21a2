"""Measures trieseg beside marisa-trie and lexindex, checks every answer, and prints Markdown.

usage: benchmark.py KEYS...    files of sorted, distinct UTF-8 keys
       benchmark.py --build    the peak memory of a build from a generator, on Linux
"""

import random
import resource
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import trieseg

ROUNDS = 9
SINGLE_LOOKUPS = 100_000
BULK_LOOKUPS = 1_000_000
GENERATED_URLS = 20_000_000


def median_seconds(tasks: dict[str, Callable[[], object]]) -> dict[str, float]:
    """Runs the tasks in turns."""
    times: dict[str, list[float]] = {name: [] for name in tasks}
    for _ in range(ROUNDS):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each) for name, each in times.items()}


def print_row(name: str, seconds: dict[str, float], count: int) -> None:
    ours = seconds["trieseg"]
    peers = [seconds.get(peer) for peer in ("marisa-trie", "lexindex")]
    cells = [f"{1e9 * it / count:.0f} ({ours / it:.2f})" if it else "" for it in peers]
    print(f"| {name} | {1e9 * ours / count:.0f} | {' | '.join(cells)} |")


def looking_up(find: Callable[[str], Any], asked: list[str]) -> Callable[[], object]:
    return lambda: [find(key) for key in asked]


def testing(keys: Any, asked: list[str]) -> Callable[[], object]:
    return lambda: [key in keys for key in asked]


def compare(path: Path, directory: Path) -> None:
    import lexindex
    import marisa_trie
    import pyarrow

    keys = path.read_bytes().decode().removesuffix("\n").split("\n")
    ours = trieseg.build(keys, directory / "segment", hash=False)
    marisa, theirs = marisa_trie.Trie(keys), lexindex.DictIndex(keys)
    theirs.route_microblocks()
    sizes = (directory / "segment").stat().st_size, len(marisa.tobytes()), theirs.serialized_len()
    cells = " | ".join(f"{size / len(keys):.2f}" for size in sizes)
    print(f"| {path.stem}: bytes a key | {cells} |")

    ranks = random.Random(1).choices(range(len(keys)), k=BULK_LOOKUPS)
    column = pyarrow.array([keys[rank] for rank in ranks])
    # These strings are new, and so lie in memory in the order in which they are asked for.
    asked = column[:SINGLE_LOOKUPS].to_pylist()
    assert list(map(ours.rank, asked)) == list(map(theirs.id, asked)) == ranks[:SINGLE_LOOKUPS]
    assert [marisa.restore_key(marisa[key]) for key in asked] == asked
    assert list(ours.rank_many(column)) == ranks
    assert memoryview(theirs.ids_of_arrow(column)).cast("Q").tolist() == ranks

    finders = {"trieseg": ours.rank, "marisa-trie": marisa.key_id, "lexindex": theirs.id}
    tasks = {name: looking_up(find, asked) for name, find in finders.items()}
    print_row(f"{path.stem}: one rank, ns", median_seconds(tasks), len(asked))
    sets = {"trieseg": ours, "marisa-trie": marisa, "lexindex": theirs}
    tasks = {name: testing(each, asked) for name, each in sets.items()}
    print_row(f"{path.stem}: `in`, ns", median_seconds(tasks), len(asked))
    absent = [key + " ~" for key in asked]
    assert not any(key in each for key in absent for each in sets.values())
    tasks = {name: testing(each, absent) for name, each in sets.items()}
    print_row(f"{path.stem}: `in`, absent, ns", median_seconds(tasks), len(absent))
    for name, threads in ("on all cores", None), ("with `threads=1`", 1):
        tasks = {
            "trieseg": partial(ours.rank_many, column, threads=threads),
            "lexindex": partial(theirs.ids_of_arrow, column),
        }
        print_row(f"{path.stem}: an Arrow array {name}, ns", median_seconds(tasks), len(column))


def generated_urls() -> Iterator[str]:
    """Distinct URLs in no order."""
    for number in range(GENERATED_URLS):
        page = number * 2654435761 % 2**32
        yield f"https://www.site-{page % 100003}.example/articles/{page % 97}/{page:x}.html"


def measure_build(directory: Path) -> None:
    start = time.perf_counter()
    segment = trieseg.build(generated_urls(), directory / "segment")
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    assert len(segment) == GENERATED_URLS
    assert all(segment.contains_many(generated_urls()))
    print(f"{GENERATED_URLS:,} URLs in {seconds:.1f} s, with {peak} MiB resident at the peak")


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as directory:
        if sys.argv[1] == "--build":
            return measure_build(Path(directory))
        print("| | trieseg | marisa-trie (ratio) | lexindex (ratio) |\n|---|--:|--:|--:|")
        for name in sys.argv[1:]:
            compare(Path(name), Path(directory))


if __name__ == "__main__":
    main()
