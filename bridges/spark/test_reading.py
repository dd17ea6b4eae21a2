"""Checks that `read_keys` returns every key or fails, in a local Spark session."""

import bz2
import gzip
import os
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest
from py4j.protocol import Py4JJavaError
from pyspark.errors import PySparkException
from pyspark.sql import SparkSession

from trieseg_spark import JobError, read_keys

FIRST = b"".join(b"a%d\n" % n for n in range(1000))
SECOND = FIRST.replace(b"a", b"b")
FAILURES = (JobError, OSError, PySparkException, Py4JJavaError)
EXTENSIONS = [".bz2", ".deflate", ".gz", ".gzip", ".lz4", ".snappy", ".zst", ".zstd", ".ZST"]


@pytest.fixture(scope="module")
def spark() -> Iterator[SparkSession]:
    """A session with the settings that are most likely to drop data."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        settings: dict[str, Any] = {
            "spark.ui.enabled": False,
            "spark.log.level": "OFF",
            "spark.sql.files.ignoreCorruptFiles": True,
            "spark.sql.files.ignoreMissingFiles": True,
            "spark.sql.files.ignoredPathSegmentRegex": "^[._]|skipped",
            "spark.hadoop.mapreduce.input.linerecordreader.line.maxlength": 100,
            # A file system other than `file:`, backed by local files.
            "spark.hadoop.fs.viewfs.mounttable.default.link./mount": "file:///",
        }
        with SparkSession.builder.master("local[1]").config(map=settings).getOrCreate() as session:
            yield session


@pytest.fixture(params=["on the driver", "in tasks"])
def both_checks(request: pytest.FixtureRequest, monkeypatch: pytest.MonkeyPatch) -> None:
    if request.param == "in tasks":
        monkeypatch.setattr("trieseg_spark._DRIVER_CHECK_BYTES", 0)


def keys(spark: SparkSession, *lists: str | Path) -> set[bytes]:
    return {bytes(row[0]) for row in read_keys(spark, list(map(str, lists))).collect()}


def write(path: Path, data: bytes) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(data)
    return path


def compress(spark: SparkSession, extension: str, data: bytes) -> bytes:
    java: Any = spark._jvm
    match extension.lower():
        case ".bz2":
            return bz2.compress(data, 1)
        case ".deflate":
            return zlib.compress(data)
        case ".gz" | ".gzip":
            return gzip.compress(data)
        case ".zst" | ".zstd":
            context = java.com.github.luben.zstd.ZstdCompressCtx()
            return bytes(context.setChecksum(True).compress(data))
    codec = getattr(java.org.apache.hadoop.io.compress, f"{extension[1:].title()}Codec")()
    codec.setConf(java.org.apache.hadoop.conf.Configuration())
    output = java.java.io.ByteArrayOutputStream()
    stream = codec.createOutputStream(output)
    stream.write(data)
    stream.close()
    return bytes(output.toByteArray())


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.usefixtures("both_checks")
def test_intact_compressed_lists_are_read_in_full(
    spark: SparkSession, tmp_path: Path, extension: str
) -> None:
    # This spans several blocks of each format, and gives zstd a run-length block.
    large = b"".join(b"%d\n" % (n * 7919) for n in range(40000)) + b"x" * 300_000 + b"\nlast"
    for name, parts in {"joined": [FIRST, SECOND], "large": [large], "empty": [b""]}.items():
        data = b"".join(compress(spark, extension, part) for part in parts)
        write(tmp_path / (name + extension), data)

    found = keys(spark, tmp_path, tmp_path / f"joined{extension}")

    assert found == set((FIRST + SECOND + large).split())


@pytest.mark.parametrize("extension", EXTENSIONS)
@pytest.mark.usefixtures("both_checks")
def test_a_truncated_list_is_an_error(spark: SparkSession, tmp_path: Path, extension: str) -> None:
    first, second = compress(spark, extension, FIRST), compress(spark, extension, SECOND)
    for length in (1, len(second) // 2, len(second) - 1):
        path = write(tmp_path / f"{length}{extension}", first + second[:length])
        with pytest.raises(FAILURES, match=path.name):
            keys(spark, path)


@pytest.mark.usefixtures("both_checks")
def test_streams_that_hadoop_would_skip_are_errors(spark: SparkSession, tmp_path: Path) -> None:
    corrupt = bytearray(bz2.compress(SECOND))
    corrupt[5] ^= 1  # In the marker of its block.
    needs_dictionary = zlib.compressobj(zdict=b"a1")
    lists = {
        "marker.bz2": bz2.compress(FIRST) + corrupt,
        "zeroed.bz2": bz2.compress(FIRST) + bytes(40000) + bz2.compress(SECOND),
        "plain.bz2": FIRST,
        "dictionary.deflate": needs_dictionary.compress(FIRST) + needs_dictionary.flush(),
        "empty-block.snappy": compress(spark, ".snappy", b"") + compress(spark, ".snappy", FIRST),
        # The frame format of the `lz4` tool, whose header Hadoop takes for sizes.
        "frame.lz4": bytes.fromhex("04224d18 604082 02000080 610a 00000000"),
    }
    for name, data in lists.items():
        with pytest.raises(JobError, match=name):
            keys(spark, write(tmp_path / name, data))


@pytest.mark.usefixtures("both_checks")
def test_padding_and_skippable_frames_are_accepted(spark: SparkSession, tmp_path: Path) -> None:
    skippable = bytes.fromhex("5e2a4d18 02000000 0d0a")
    write(tmp_path / "skippable.zst", skippable + compress(spark, ".zst", FIRST) + skippable)
    write(tmp_path / "padded.bz2", bz2.compress(SECOND) + bytes(40000))
    assert keys(spark, tmp_path) == set((FIRST + SECOND).split())


def test_other_file_systems_are_checked_too(spark: SparkSession, tmp_path: Path) -> None:
    frame = compress(spark, ".zst", FIRST)
    mount = "viewfs:///mount"
    assert keys(spark, f"{mount}{write(tmp_path / 'whole.zst', frame)}") == set(FIRST.split())
    for path in write(tmp_path / "cut.zst", frame + frame[:99]), write(tmp_path / "_a", FIRST):
        with pytest.raises(JobError, match=path.name):
            keys(spark, f"{mount}{path}")


def test_a_name_that_exists_is_not_a_glob(spark: SparkSession, tmp_path: Path) -> None:
    write(tmp_path / "day1/list", b"wrong")
    write(tmp_path / "day[1]/list", b"directory")
    files = [write(tmp_path / name, name.encode()) for name in ("{a,b}*?", "a\\b", "a%20 #;é")]

    assert keys(spark, tmp_path / "day[1]") == {b"directory"}
    assert keys(spark, *files) == {path.name.encode() for path in files}
    for glob in "day[0-9]", "d**[^x]1/li?t", "{day1,none}", "day[!x]/*":
        assert keys(spark, tmp_path / glob) == {b"wrong"}


@pytest.mark.parametrize("name", ["_list", ".list", "_metadata.txt", "list._COPYING_"])
def test_a_hidden_file_is_an_error_if_named_and_a_warning_if_found(
    spark: SparkSession, tmp_path: Path, capsys: pytest.CaptureFixture[str], name: str
) -> None:
    hidden = write(tmp_path / name, b"hidden")
    write(tmp_path / "_day=1/list", b"visible")
    write(tmp_path / "_SUCCESS", b"{}")
    with pytest.raises(JobError, match=name):
        keys(spark, hidden)
    for given in tmp_path, tmp_path / "*":
        assert keys(spark, given) == {b"visible"}
        [warning] = capsys.readouterr().err.splitlines()
        assert name in warning


@pytest.mark.parametrize("kind", ["pipe", "dangling link", "name that is not UTF-8"])
def test_a_file_that_hadoop_overlooks_is_an_error(
    spark: SparkSession, tmp_path: Path, kind: str
) -> None:
    write(tmp_path / "list", FIRST)
    if kind == "pipe":
        os.mkfifo(tmp_path / "odd")
    elif kind == "dangling link":
        (tmp_path / "odd").symlink_to("missing")
    else:
        write(tmp_path / os.fsdecode(b"odd\xe9"), SECOND)
    for given in tmp_path, tmp_path / "*":
        with pytest.raises((JobError, OSError), match="odd"):
            keys(spark, given)


def test_settings_of_the_cluster_drop_nothing(spark: SparkSession, tmp_path: Path) -> None:
    write(tmp_path / "long", b"x" * 200 + b"\nshort\n")
    write(tmp_path / "skipped", b"kept")
    assert keys(spark, tmp_path, os.devnull) == {b"x" * 200, b"short", b"kept"}
