"""Uses every flag and public name of the Spark job of trieseg 0.1.0 the way a user may.

**This file is never edited.** If it stops passing, a change has broken users, and that change must
be fixed. It depends on no file's bytes, no message's words and no other test. TRIESEG is the path
of the CLI.
"""

import gzip
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import pytest
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql

import trieseg_spark

PROGRAM = str(Path(os.environ["TRIESEG"]).absolute())
HERE = Path(__file__).absolute().parent


@pytest.fixture(scope="module")
def spark() -> Iterator[SparkSession]:
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        patch.setenv("SPARK_LOCAL_HOSTNAME", "localhost")
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        builder = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
        with builder.getOrCreate() as session:
            session.sparkContext.addPyFile(str(HERE / "trieseg_spark.py"))
            yield session


def keys_of(path: Path) -> list[bytes]:
    return subprocess.run([PROGRAM, "list", path], capture_output=True, check=True).stdout.split()


def test_the_script_takes_every_flag(tmp_path: Path) -> None:
    for directory in "work", "lists":
        (tmp_path / directory).mkdir()
    (tmp_path / "lists/one.txt").write_bytes(b"b\r\na\n\n")
    (tmp_path / "two.gz").write_bytes(gzip.compress(b"c\nb\n"))
    (tmp_path / "three.txt").write_bytes(b"d")
    flags = ["--program", PROGRAM, "--work", "work", "--segments", "2", "--effort", "fast"]
    flags += ["--memory", "128M", "--no-hash"]

    subprocess.run(
        [HERE / "run.sh", "store", "lists", "*.gz", "three.txt", *flags],
        cwd=tmp_path,
        env={**os.environ, "TRIESEG": PROGRAM},
        check=True,
    )

    assert keys_of(tmp_path / "store") == [b"a", b"b", b"c", b"d"]
    assert not list((tmp_path / "work").iterdir())


def test_flags_keep_their_defaults_and_values(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(sys, "argv", ["job", "store", "a", "b"])
    found = trieseg_spark.parse_arguments()
    assert (found.store, found.lists, found.program) == (Path("store"), ["a", "b"], "trieseg")
    assert (found.work, found.segments, found.no_hash) == (None, None, False)
    assert (found.effort, found.memory) == ("default", "256M")
    for effort in "fast", "default", "best":
        monkeypatch.setattr(sys, "argv", ["job", "store", "a", "--effort", effort])
        assert trieseg_spark.parse_arguments().effort == effort


def test_exit_statuses(monkeypatch: pytest.MonkeyPatch, tmp_path: Path) -> None:
    for arguments, status in (["--help"], 0), (["store"], 2), (["s", "a", "--segments", "0"], 2):
        monkeypatch.setattr(sys, "argv", ["job", *arguments])
        with pytest.raises(SystemExit) as stop:
            trieseg_spark.main()
        assert stop.value.code == status
    monkeypatch.setattr(sys, "argv", ["job", "s", "a", "--program", str(tmp_path / "missing")])
    assert trieseg_spark.main() == 2


def test_functions_that_need_no_session(tmp_path: Path) -> None:
    build = [PROGRAM, "build", "-", "-o", str(tmp_path / "a.seg")]
    assert trieseg_spark.stream(command=build, keys=iter([b"a", b"b"])) == 2
    assert trieseg_spark.run(command=[PROGRAM, "list", "a.seg"], folder=tmp_path) == "a\nb\n"
    failing = [PROGRAM, "list", str(tmp_path / "missing")]
    with pytest.raises(trieseg_spark.JobError):
        trieseg_spark.run(failing)
    with pytest.raises(trieseg_spark.JobError):
        trieseg_spark.stream(failing, [b"a"])
    assert trieseg_spark.without_traces(message="cause\n\tat frame\ncause\n") == "cause"
    assert "\ufeff".encode() == trieseg_spark.UTF8_MARK
    assert gzip.compress(b"").startswith(trieseg_spark.FOREIGN_STARTS)


def test_functions_that_take_a_session(
    spark: SparkSession, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    path = tmp_path / "list.txt"
    path.write_bytes(b"bee\nant\n")
    keys = trieseg_spark.read_keys(spark=spark, lists=(str(path),))
    assert keys.dtypes == [("key", "binary")]
    chosen = keys.where(trieseg_spark.starts_with(line=sql.col("key"), start=b"b"))
    assert [bytes(row.key) for row in chosen.collect()] == [b"bee"]

    builder = trieseg_spark.Builder(program=PROGRAM, folder=tmp_path, flags=["--no-hash"])
    assert (builder.program, builder.folder, builder.flags) == (PROGRAM, tmp_path, ["--no-hash"])
    assert list(builder.build(rows=[])) == []
    [(name, count)] = keys.rdd.mapPartitions(builder.build).collect()
    assert (keys_of(tmp_path / name), count) == ([b"ant", b"bee"], 2)

    monkeypatch.setattr(sys, "argv", ["job", str(tmp_path / "store"), str(path)])
    arguments = trieseg_spark.parse_arguments()
    summary = trieseg_spark.build_store(spark=spark, arguments=arguments, program=PROGRAM)
    assert isinstance(summary, str)
    assert keys_of(tmp_path / "store") == [b"ant", b"bee"]
