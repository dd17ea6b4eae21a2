"""End-to-end tests of the Spark job.

$TRIESEG is the path of the CLI, and $TRIESEG_WHEEL that of the Python package's wheel.
"""

import bz2
import gzip
import os
import subprocess
from pathlib import Path

import pytest

PROGRAM = str(Path(os.environ["TRIESEG"]).absolute())
TWO_EXECUTORS = "local-cluster[2,1,2048]"
RUN = Path(__file__).with_name("run.sh")


def trieseg(*arguments: str | Path) -> bytes:
    return subprocess.run([PROGRAM, *arguments], capture_output=True, check=True).stdout


def job(
    directory: Path, *arguments: str | Path, before_build: str = ":", master: str = ""
) -> subprocess.CompletedProcess[str]:
    """Runs the job with a CLI wrapper that runs the shell code `before_build` before each build."""
    wrapper = directory / "wrapper"
    wrapper.write_text(
        f'#!/bin/bash\nif [ "$1" = build ]; then {before_build}; fi\nexec "{PROGRAM}" "$@"\n'
    )
    wrapper.chmod(0o755)
    environment = {**os.environ, "TRIESEG": str(wrapper), "SPARK_MASTER": master}
    return subprocess.run(
        [RUN, *arguments], env=environment, capture_output=True, text=True, timeout=600, check=False
    )


def test_a_task_that_fails_once_does_no_harm(tmp_path: Path) -> None:
    urls = [f"https://example.org/{n * 7919 % 20011}".encode() for n in range(30000)]
    contents = {
        "plain.txt": b"\n".join(
            [*urls[:20000], b"", b" \t", b" blanks ", b"caf\xe9", b"a.b", b"ab"]
        ),
        "windows.txt": "\ufeffZebra\r\n\ufeffjoined\r\n😀\r\uff5e\r".encode(),
        "directory/top.txt": b"top",
        "directory/day=1/inner.txt": b"inner",
        "compressed.txt.gz": gzip.compress(b"\n".join(urls[15000:]) + b"\n")
        + gzip.compress(b"second member"),
    }
    lists = [tmp_path / name for name in contents]
    for path in lists:
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(contents[str(path.relative_to(tmp_path))])
    inputs = [tmp_path / "directory", *(path for path in lists if path.parent == tmp_path)]
    store, failed = tmp_path / "store", tmp_path / "failed"
    # The attempt that fails leaves a valid segment with a wrong key.
    is_first = f'[[ "$*" != *trial* ]] && mkdir "{failed}"'
    fail_once = f'if {is_first}; then echo wrong | "{PROGRAM}" "$@"; exit 1; fi'

    done = job(
        tmp_path, store, *inputs, "--segments", "5", before_build=fail_once, master=TWO_EXECUTORS
    )

    assert done.returncode == 0, done.stderr
    assert failed.exists()
    trieseg("build", *lists, "-o", tmp_path / "alone.seg")
    keys = trieseg("list", tmp_path / "alone.seg")
    assert trieseg("list", store) == keys
    assert trieseg("rank", store, "😀") == b"%d\n" % (keys.count(b"\n") - 1)
    assert len(list(store.glob("*.seg"))) == 5
    assert not list(tmp_path.glob(".trieseg*"))


def test_a_failed_job_leaves_the_store_as_it_was(tmp_path: Path) -> None:
    store, plain, utf16 = tmp_path / "store", tmp_path / "plain.txt", tmp_path / "utf16.txt"
    plain.write_text("".join(f"{n}\n" for n in range(1000)))
    utf16.write_text("a\nb\n", encoding="utf-16")
    trieseg("add", store, utf16)
    before = {path: path.read_bytes() for path in store.iterdir()}
    fail_last = 'case "$*" in */2-*.seg) echo "disk full" >&2; exit 2;; esac'

    for lists, before_build, cause in [
        ([plain], fail_last, "disk full"),
        ([plain, utf16], ":", "save it as UTF-8"),
    ]:
        done = job(tmp_path, store, *lists, "--segments", "3", before_build=before_build)

        assert done.returncode == 2
        assert cause in done.stdout + done.stderr
        assert {path: path.read_bytes() for path in store.iterdir()} == before
        assert not list(tmp_path.glob(".trieseg*"))


def test_a_truncated_or_corrupt_list_fails_the_job(tmp_path: Path) -> None:
    store = tmp_path / "store"
    (tmp_path / "old.txt").write_text("old\n")
    trieseg("add", store, tmp_path / "old.txt")
    before = {path: path.read_bytes() for path in store.iterdir()}
    # A zstd frame with one uncompressed block.
    frame = bytes.fromhex("28b52ffd 2004 210000") + b"a\nb\n"
    corrupt = bytearray(bz2.compress(b"c\nd\n"))
    corrupt[5] ^= 1

    for name, data in {
        "truncated.zst": frame + frame[:7],
        "corrupt.bz2": bz2.compress(b"a\nb\n") + corrupt,
    }.items():
        (tmp_path / name).write_bytes(data)
        done = job(tmp_path, store, tmp_path / name)

        assert done.returncode == 2
        assert name in done.stdout + done.stderr
        assert {path: path.read_bytes() for path in store.iterdir()} == before
        assert not list(tmp_path.glob(".trieseg*"))


def job_with_package(*arguments: str | Path, master: str = "") -> subprocess.CompletedProcess[str]:
    environment = {**os.environ, "TRIESEG": "", "SPARK_MASTER": master}
    return subprocess.run(
        [RUN, *arguments], env=environment, capture_output=True, text=True, timeout=600, check=False
    )


def test_the_package_builds_the_store_without_the_cli(tmp_path: Path) -> None:
    lines = [b"%d" % (n * 7919 % 20011) for n in range(30000)] + [b"caf\xe9", b"a\tb", b" "]
    (tmp_path / "list").write_bytes(b"\n".join(lines))
    flags = "--segments", "3", "--memory", "64MiB"

    done = job_with_package(tmp_path / "store", tmp_path / "list", *flags, master=TWO_EXECUTORS)

    assert done.returncode == 0, done.stderr
    assert "20,013 keys added in 3 segments" in done.stdout + done.stderr
    assert trieseg("list", tmp_path / "store").splitlines() == sorted(set(lines[:-1]))
    assert trieseg("rank", tmp_path / "store", "1") == b"1\n"


@pytest.mark.parametrize("with_package", [False, True])
def test_the_last_value_of_a_key_wins_as_in_the_cli(tmp_path: Path, with_package: bool) -> None:
    lists, store = [tmp_path / "z", tmp_path / "a"], tmp_path / "store"
    lists[0].write_bytes(b"".join(b"%d\t%d\n" % (n % 701, n) for n in range(5000)))
    lists[1].write_bytes(b"\xef\xbb\xbf7\tlater\r\n\t\n\xe9\t\xf0\t\xc3\n\tno key\nno value\t")
    run = job_with_package if with_package else lambda *arguments: job(tmp_path, *arguments)

    done = run(store, *lists, "--values", "--segments", "3")

    assert done.returncode == 0, done.stderr
    trieseg("build", "--values", *lists, "-o", tmp_path / "alone.seg")
    assert trieseg("list", "--values", store) == trieseg("list", "--values", tmp_path / "alone.seg")
    if with_package:
        lists[1].write_bytes(b"a\t1\nb\n")
        done = run(store, lists[1], "--values")
        assert done.returncode == 2
        assert "no tab between key and value" in done.stdout + done.stderr
