"""Turns lists of keys into a trieseg store, with Spark.

Spark reads the lists, drops duplicates, and sorts the keys into ranges. Each task has the trieseg
program build a segment of its range, and the driver adds all segments to the store in one commit.
"""

import argparse
import atexit
import contextlib
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from urllib.parse import unquote, urlparse

from py4j.protocol import Py4JJavaError
from pyspark import TaskContext
from pyspark.errors import PySparkException
from pyspark.sql import Column, DataFrame, Row, SparkSession
from pyspark.sql import functions as sql

UTF8_MARK = b"\xef\xbb\xbf"
# Lines that begin so come from a list which Spark has not unpacked or decoded.
FOREIGN_STARTS = (
    b"\x1f\x8b\x08",
    b"\x28\xb5\x2f\xfd",
    b"\x50\x2a\x4d\x18",
    b"\xff\xfe",
    b"\xfe\xff",
)


class JobError(Exception):
    """A failure whose message says all that the user needs."""


@dataclass(frozen=True)
class Builder:
    """What a task needs to build a segment."""

    program: str
    folder: Path
    flags: Sequence[str]

    def build(self, rows: Iterable[Row]) -> Iterator[tuple[str, int]]:
        """Yields the name and the keys of the segment of `rows`, unless there are none.

        Each attempt writes a file of its own, and only the name that Spark accepts is committed.
        So an attempt that fails, or that loses to a speculative twin, does no harm.
        """
        rest = iter(rows)
        first = next(rest, None)
        context = TaskContext.get()
        if first is None or context is None:
            return
        name = f"{context.partitionId()}-{context.taskAttemptId()}.seg"
        path = str(self.folder / name)
        command = [self.program, "build", "--raw", "--filter", *self.flags, "-", "-o", path]
        sent = stream(command, (row[0] for row in chain([first], rest)))
        built = json.loads(run([self.program, "info", "--json", path]))["keys"]
        if built != sent:
            raise JobError(f"{path} has {built} keys, but was given {sent}")
        yield name, built


def stream(command: Sequence[str], keys: Iterable[bytes]) -> int:
    """Runs `command` with `keys` as the lines of its input, and returns their number."""
    sent = 0
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=messages)
        assert process.stdin is not None
        try:
            # If the program has ended early, its own message says why.
            with (
                contextlib.suppress(BrokenPipeError),
                process.stdin as pipe,
            ):
                for key in keys:
                    pipe.write(key + b"\n")
                    sent += 1
            status = process.wait()
        finally:
            process.kill()
            process.wait()
        if status != 0:
            messages.seek(0)
            raise JobError(
                messages.read().decode(errors="replace").strip()
                or f"{command[0]} ended with {status}"
            )
    return sent


def run(command: Sequence[str], folder: Path | None = None) -> str:
    """The output of `command`, which is given no input."""
    done = subprocess.run(
        command, cwd=folder, input="", capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise JobError(done.stderr.strip() or f"{command[0]} ended with {done.returncode}")
    return done.stdout


def starts_with(line: Column, start: bytes) -> Column:
    return sql.substring(line, 1, len(start)) == sql.lit(start)


def read_keys(spark: SparkSession, lists: Sequence[str]) -> DataFrame:
    """The keys of `lists` as one column of bytes, which Spark sorts bytewise."""
    # Without recursion, Spark skips subfolders, or takes them for partitions and skips the rest.
    lines = spark.read.options(
        ignoreCorruptFiles=False, ignoreMissingFiles=False, recursiveFileLookup=True
    ).text(list(lists))
    found = {Path(unquote(urlparse(uri).path)).resolve() for uri in lines.inputFiles()}
    for path in map(Path, lists):
        if path.is_file() and path.stat().st_size > 0 and path.resolve() not in found:
            raise JobError(f"Spark would skip {path}, as it does names that begin with . or _")

    line = sql.col("value").cast("binary")
    is_foreign = sql.contains(line, sql.lit(b"\0"))
    for start in FOREIGN_STARTS:
        is_foreign |= starts_with(line, start)
    advice = sql.lit(
        " is not text that Spark can read: name it .gz or .zst if it is packed, "
        "and save it as UTF-8"
    )
    key = (
        sql.when(is_foreign, sql.raise_error(sql.concat(sql.col("_metadata.file_path"), advice)))
        .when(starts_with(line, UTF8_MARK), sql.substr(line, sql.lit(len(UTF8_MARK) + 1)))
        .otherwise(line)
    )
    keys = lines.select(key.alias("key"))
    return keys.where(sql.btrim(sql.col("key"), sql.lit(b" \t\f")) != sql.lit(b""))


def build_store(spark: SparkSession, arguments: argparse.Namespace, program: str) -> str:
    """Does the job, and returns its summary."""
    store = arguments.store.absolute()
    flags = ["--effort", arguments.effort, "--memory", arguments.memory, "--threads", "1"]
    flags += ["--no-hash"] if arguments.no_hash else []
    keys = read_keys(spark, arguments.lists)
    count = arguments.segments or spark.sparkContext.defaultParallelism
    # Equal keys meet in one range, so dropping them needs no second shuffle.
    ranges = keys.repartitionByRange(count, "key").dropDuplicates().sortWithinPartitions("key")

    folder = Path(
        tempfile.mkdtemp(prefix=".trieseg-spark-", dir=arguments.work or store.parent)
    ).absolute()
    try:
        # Executors may run as other users. They get what the folder above allows.
        folder.chmod(folder.parent.stat().st_mode & 0o7777)
        # A bad flag, or a store that cannot take the result, should not cost the whole job.
        run([program, "build", *flags, "-", "-o", "trial.seg"], folder)
        run(
            [program, "add", "--no-compact", str(store if store.exists() else "trial"), "-"], folder
        )
        store.parent.resolve(strict=True)
        segments = ranges.rdd.mapPartitions(Builder(program, folder, flags).build).collect()
        names = [name for name, _ in segments] or ["-"]
        run([program, "add", "--no-compact", str(store), *names], folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    added = sum(built for _, built in segments)
    return f"{arguments.store}: {added:,} keys added in {len(segments)} segments"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, help="the store, which is created if need be")
    parser.add_argument("lists", nargs="+", help="files, folders or globs with one key a line")
    parser.add_argument(
        "--program",
        default="trieseg",
        help="the program, at one path on the driver and all workers",
    )
    parser.add_argument(
        "--work",
        type=Path,
        help="a folder that all workers share [default: the one above the store]",
    )
    parser.add_argument(
        "--segments", type=int, help="the number of ranges [default: Spark's default parallelism]"
    )
    parser.add_argument("--effort", choices=["fast", "default", "best"], default="default")
    parser.add_argument("--memory", default="256M", help="for each task's trieseg [default: 256M]")
    parser.add_argument("--no-hash", action="store_true", help="leave out the monotone hash")
    arguments = parser.parse_args()
    if arguments.segments is not None and arguments.segments < 1:
        parser.error("--segments must be at least 1")
    return arguments


def without_traces(message: str) -> str:
    """The distinct lines of `message` that are not the frames of a stack."""
    lines = (line for line in message.splitlines() if line and not line[0].isspace())
    return "\n".join(dict.fromkeys(lines))


def main() -> int:
    arguments = parse_arguments()
    try:
        program = shutil.which(arguments.program)
        if program is None:
            raise JobError(
                f"cannot find the program {arguments.program}; give its path with --program"
            )
        spark = SparkSession.builder.appName("trieseg").getOrCreate()
        atexit.register(spark.stop)
        summary = build_store(spark, arguments, str(Path(program).absolute()))
    except (JobError, OSError, PySparkException, Py4JJavaError) as error:
        print(f"trieseg_spark: the job failed: {without_traces(str(error))}", file=sys.stderr)
        return 2
    print(summary, file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
