"""Builds a trieseg store from lists of keys, with Spark.

Spark reads the lists, and deals the keys into ranges. Each task builds a segment from its range,
with the Python package trieseg or else with the CLI. The driver adds all segments in one commit.

The job is a single file, so that `spark-submit` needs no `--py-files`.
"""

import argparse
import atexit
import bz2
import contextlib
import importlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from importlib.util import find_spec
from itertools import chain
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

from py4j.protocol import Py4JJavaError
from pyspark import RDD, TaskContext, cloudpickle
from pyspark.errors import PySparkException
from pyspark.serializers import NoOpSerializer
from pyspark.sql import Column, DataFrame, Row, SparkSession
from pyspark.sql import functions as sql

UTF8_MARK = b"\xef\xbb\xbf"
# The signatures of gzip, zstd and UTF-16. A line that starts with one comes from a list that Spark
# has not decompressed or decoded.
FOREIGN_STARTS = (
    b"\x1f\x8b\x08",
    b"\x28\xb5\x2f\xfd",
    b"\x50\x2a\x4d\x18",
    b"\xff\xfe",
    b"\xfe\xff",
)
# Local files of up to this many bytes in all are checked on the driver, which is faster than a job.
_DRIVER_CHECK_BYTES = 64 << 20
# These override any setting of the cluster that would drop data without an error.
_READ_OPTIONS = {
    "ignoreCorruptFiles": "false",
    "ignoreMissingFiles": "false",
    "ignoredPathSegmentRegex": "^[._]",
    # Hadoop skips longer lines.
    "mapreduce.input.linerecordreader.line.maxlength": str(2**31 - 1),
    # Otherwise Spark skips subdirectories, or takes them for partitions and skips the other files.
    "recursiveFileLookup": "true",
}


class JobError(Exception):
    """An expected failure, which is reported without a stack trace."""


@dataclass(frozen=True)
class Builder:
    """Builds one task's segment in the directory `folder`, with the CLI `program` and `flags`."""

    program: str
    folder: Path
    flags: Sequence[str]

    def build(self, rows: Iterable[Row]) -> Iterator[tuple[str, int]]:
        """Builds a segment from `rows`, if there are any, and yields its file name and key count.

        Each task attempt writes its own file, and only the attempt that Spark accepts is committed.
        So failed attempts and speculative execution are harmless.
        """
        rest = iter(rows)
        first = next(rest, None)
        if first is None or (name := _name_of_attempt()) is None:
            return
        path = str(self.folder / name)
        command = [self.program, "build", "--raw", "--filter", *self.flags, "-", "-o", path]
        sent = stream(command, (row[0] for row in chain([first], rest)))
        built = json.loads(run([self.program, "info", "--json", path]))["keys"]
        if built != sent:
            raise JobError(f"{path} has {built} keys, but was given {sent}")
        yield name, built


def _name_of_attempt() -> str | None:
    context = TaskContext.get()
    return None if context is None else f"{context.partitionId()}-{context.taskAttemptId()}.seg"


@dataclass(frozen=True)
class _PackageBuilder:
    """`Builder` with the Python package, which sorts the keys and drops duplicates itself."""

    directory: Path
    options: dict[str, Any]

    def build(self, lines: Iterable[bytes]) -> Iterator[tuple[str, int]]:
        items = (line.split(b"\t", 1) for line in lines) if self.options["value_type"] else lines
        build = importlib.import_module("trieseg").build
        if (name := _name_of_attempt()) and (
            keys := build(items, self.directory / name, **self.options)
        ):
            yield name, len(keys)

    def build_all(self, spark: SparkSession, lines: DataFrame) -> list[tuple[str, int]]:
        _ship_by_value()
        # `lines.rdd` would pickle each row, which takes longer than all the rest of a task, and
        # Arrow would need pandas on every worker. Plain byte arrays need neither.
        java: Any = spark._jvm
        arrays = getattr(lines._jdf, "as")(java.org.apache.spark.sql.Encoders.BINARY()).toJavaRDD()
        rdd: RDD[bytes] = RDD(arrays, spark.sparkContext, NoOpSerializer())
        return rdd.mapPartitions(self.build).collect()


def _ship_by_value() -> None:
    """Lets workers run this module's functions, although they may be unable to import it."""
    if module := sys.modules.get(__name__):
        cloudpickle.register_pickle_by_value(module)  # type: ignore[no-untyped-call]


def stream(command: Sequence[str], keys: Iterable[bytes]) -> int:
    """Runs `command` with one key a line on its standard input. Returns the number of keys."""
    sent = 0
    with tempfile.TemporaryFile() as messages:
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stderr=messages)
        assert process.stdin is not None
        try:
            # A broken pipe means that the CLI exited early. Its own message is reported below.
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
                or f"{command[0]} exited with status {status}"
            )
    return sent


def run(command: Sequence[str], folder: Path | None = None) -> str:
    """Runs `command` in the directory `folder` with empty input, and returns its output."""
    done = subprocess.run(
        command, cwd=folder, input="", capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise JobError(done.stderr.strip() or f"{command[0]} exited with status {done.returncode}")
    return done.stdout


# Finding the files. Spark's listing leaves some out without an error, so it is checked.


def _open_text(spark: SparkSession, patterns: Sequence[str], **options: str) -> DataFrame:
    return spark.read.options(**_READ_OPTIONS, **options).text(list(patterns))


@dataclass(frozen=True)
class _Input:
    """A file, directory or glob from the command line, as Hadoop resolves it."""

    pattern: str  # What Spark is given. It treats every path as a glob.
    path: Path  # Absolute, without the scheme and the host.
    is_local: bool
    is_glob: bool
    is_nonempty_file: bool


def _resolve(spark: SparkSession, name: str) -> _Input:
    """Resolves `name`. It is a glob only if nothing has exactly that name, as in `list[1].txt`."""
    java: Any = spark._jvm
    path = java.org.apache.hadoop.fs.Path(name)
    file_system = path.getFileSystem(spark._jsparkSession.sessionState().newHadoopConf())
    path = file_system.makeQualified(path)
    exists, uri = file_system.exists(path), path.toUri()
    status = file_system.getFileStatus(path) if exists else None
    return _Input(
        pattern=re.sub(r"[][{}*?\\]", r"\\\g<0>", path.toString()) if exists else name,
        path=Path(uri.getPath()),
        is_local=uri.getScheme() == "file",
        is_glob=not exists,
        is_nonempty_file=status is not None and status.isFile() and status.getLen() > 0,
    )


def _is_hidden(name: str) -> bool:
    """Whether Spark skips `name` by design. It reads `_day=1`, which could be a partition."""
    return name[:1] == "." or (name[:1] == "_" and "=" not in name) or name.endswith("._COPYING_")


def _local_matches(glob: Path) -> Iterable[Path]:
    """The matches of a Hadoop glob, or none if it has braces or escapes, which pathlib lacks."""
    pattern = re.sub(r"\*+", "*", str(glob.relative_to("/"))).replace("[^", "[!")
    return [] if "{" in pattern or "\\" in pattern else Path("/").glob(pattern)


def _check_local(path: Path, listed: set[Path], *, is_named: bool = False) -> None:
    """Fails if Spark would miss data at or under `path`. Hidden names only get a warning.

    Hadoop takes a pipe for an empty file. It drops dangling links, and names that Java cannot
    decode in its locale, as if they had just been deleted.
    """
    if not is_named and _is_hidden(path.name):
        is_empty = path.is_file() and path.stat().st_size == 0
        is_marker = path.name == "_SUCCESS" or path.suffix == ".crc"
        if not (is_empty or is_marker or path in listed):
            print(f"trieseg_spark: warning: Spark skips the hidden {path}", file=sys.stderr)
    elif path.is_dir():
        for child in path.iterdir():
            _check_local(child, listed)
    elif not path.is_file():
        if not path.samefile(os.devnull):
            raise JobError(f"{path} is not a regular file; Spark cannot read pipes or devices")
    elif path.stat().st_size > 0 and path not in listed:
        raise JobError(f"Spark would skip {path}; it needs a UTF-8 name and a UTF-8 locale")


def _check_listing(inputs: Sequence[_Input], files: Sequence[Path]) -> None:
    """Fails unless `files`, which Spark has listed, have all the data of `inputs`."""
    # Spark lists names that start with `_metadata`, but does not read them.
    listed = {path for path in files if not _is_hidden(path.name)}
    for given in inputs:
        if given.is_nonempty_file and given.path not in listed:
            raise JobError(
                f"Spark would skip {given.path}; rename it so that it does not start with . or _, "
                "or end with ._COPYING_"
            )
        if given.is_local and given.is_glob:
            for path in _local_matches(given.path):
                _check_local(path, listed, is_named=path.is_dir())
        elif given.is_local:
            _check_local(given.path, listed, is_named=True)


# Checking compressed files. Except for gzip, Hadoop's codecs can take a truncated or corrupt file
# for a shorter one, so tasks first check the compressed bytes.


class _RawFile:
    """The bytes of one file, rejoined from the rows (URI, file size, line) that Spark split."""

    def __init__(self, first: Row, rest: Iterator[Row]) -> None:
        self.uri: str = first[0]
        self.remaining: int = first[1]
        self._rest = rest
        self._buffer = bytearray(first[2] + b"\n")

    def read(self, size: int) -> bytes:
        """Reads exactly `size` bytes."""
        if size > self.remaining:
            raise ValueError("it is truncated")
        while len(self._buffer) < size:
            row = next(self._rest, None)
            if row is None or row[0] != self.uri:
                raise ValueError("Spark read fewer bytes than it has")
            self._buffer += row[2] + b"\n"
        data = bytes(self._buffer[:size])
        del self._buffer[:size]
        self.remaining -= size
        return data

    def read_some(self) -> bytes:
        """Reads at least one byte, and few enough that they cannot inflate to much."""
        return self.read(max(1, min(self.remaining, 16384)))

    def read_int(self, size: int, order: Literal["big", "little"]) -> int:
        return int.from_bytes(self.read(size), order)


def _check_zstd(file: _RawFile) -> None:
    """Checks that every frame is complete (RFC 8878). Spark's decoder checks their contents."""
    while file.remaining:
        magic = file.read_int(4, "little")
        if magic & ~0xF == 0x184D2A50:  # A skippable frame.
            file.read(file.read_int(4, "little"))
            continue
        if magic != 0xFD2FB528:
            raise ValueError("a frame does not start with zstd's magic number")
        flags = file.read_int(1, "little")
        is_single_segment, has_checksum = flags >> 5 & 1, flags >> 2 & 1
        window_bytes = 1 - is_single_segment
        dictionary_id_bytes = (0, 1, 2, 4)[flags & 3]
        content_size_bytes = (is_single_segment, 2, 4, 8)[flags >> 6]
        file.read(window_bytes + dictionary_id_bytes + content_size_bytes)
        is_last = False
        while not is_last:
            header = file.read_int(3, "little")
            is_last, is_run_length = header & 1 == 1, header >> 1 & 3 == 1
            file.read(1 if is_run_length else header >> 3)
        file.read(4 * has_checksum)


def _check_bzip2(file: _RawFile) -> None:
    """Decompresses every stream. Hadoop searches for blocks, and so skips corrupt ones.

    `bz2.open` will not do: it takes a stream with a corrupt start for trailing garbage.
    """
    data = file.read_some()
    while True:
        stream = bz2.BZ2Decompressor()
        while not stream.eof:
            stream.decompress(data or (file.read_some() if stream.needs_input else b""), 1 << 20)
            data = b""
        data = stream.unused_data or (file.read_some() if file.remaining else b"")
        if not data.strip(b"\0"):
            break
    # Tape and block tools pad a file with zeros.
    while file.remaining:
        if file.read_some().strip(b"\0"):
            raise ValueError("it has zeros in place of a stream")


def _check_deflate(file: _RawFile) -> None:
    """Decompresses every zlib stream. Hadoop stops silently at one that needs a dictionary."""
    data = b""
    while data or file.remaining:
        stream = zlib.decompressobj()
        while not stream.eof:
            stream.decompress(data or file.read_some())
            data = stream.unused_data


def _check_blocks(file: _RawFile, decompressed_size: Callable[[bytes], int]) -> None:
    """Checks that every block of Hadoop's container for Snappy and LZ4 is complete.

    A block is its decompressed size, and then chunks that each follow their compressed size. Hadoop
    stops silently at an incomplete block, and at an empty one.
    """
    while file.remaining:
        missing = file.read_int(4, "big")
        if missing == 0 and file.remaining:
            raise ValueError("Hadoop would stop at an empty block before the end")
        while missing > 0:
            missing -= decompressed_size(file.read(file.read_int(4, "big")))
        if missing < 0:
            raise ValueError("a block has the wrong size")


def _snappy_size(chunk: bytes) -> int:
    """The decompressed size of a Snappy chunk, which starts with it as a varint."""
    size = 0
    for index, byte in enumerate(chunk[:5]):
        size |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return size
    raise ValueError("a chunk does not start with its size")


def _lz4_size(chunk: bytes) -> int:
    """The decompressed size of an LZ4 chunk: the sum of its literal and match lengths."""

    def extend(length: int, at: int) -> tuple[int, int]:
        has_more = length == 15
        while has_more:
            length, has_more, at = length + chunk[at], chunk[at] == 255, at + 1
        return length, at

    size = at = 0
    while True:
        token = chunk[at]
        literals, at = extend(token >> 4, at + 1)
        if at + literals == len(chunk):
            return size + literals
        match, at = extend(token & 15, at + literals + 2)  # Skips the match's offset too.
        size += literals + match + 4


_CHECKS: dict[str, Callable[[_RawFile], None]] = {
    ".bz2": _check_bzip2,
    ".deflate": _check_deflate,
    ".lz4": partial(_check_blocks, decompressed_size=_lz4_size),
    ".snappy": partial(_check_blocks, decompressed_size=_snappy_size),
    ".zst": _check_zstd,
    ".zstd": _check_zstd,
}


def _first_problem(extension: str, rows: Iterable[Row]) -> Iterator[str]:
    """Checks the files of one task. It does not raise, since Spark would retry the task."""
    rest = iter(rows)
    for first in rest:
        file = _RawFile(first, rest)
        try:
            _CHECKS[extension](file)
        except (IndexError, OSError, ValueError, zlib.error) as error:
            yield f"{unquote(file.uri)} is not a {extension} file that Spark can read: {error}"
            return


def _path_of(uri: str) -> Path:
    return Path(unquote(urlsplit(uri).path))


def _local_rows(uris: Iterable[str]) -> Iterator[Row]:
    """The rows that Spark would give for the bytes of local files."""
    for uri in uris:
        size = _path_of(uri).stat().st_size
        with _path_of(uri).open("rb") as file:
            yield from (Row(uri=uri, size=size, line=line.removesuffix(b"\n")) for line in file)


def _check_compressed(spark: SparkSession, patterns: Sequence[str], uris: Sequence[str]) -> None:
    """Fails if Hadoop would decompress only a part of any of `uris`, which `patterns` match."""
    _ship_by_value()
    java: Any = spark._jvm
    passthrough = java.org.apache.hadoop.io.compress.PassthroughCodec
    for extension in _CHECKS:
        # Hadoop ignores the case of an extension.
        files = [uri for uri in uris if uri.lower().endswith(extension)]
        are_local = all(uri.startswith("file:") for uri in files)
        if are_local and sum(_path_of(uri).stat().st_size for uri in files) <= _DRIVER_CHECK_BYTES:
            for problem in _first_problem(extension, _local_rows(files)):
                raise JobError(problem)
            continue
        # PassthroughCodec turns decompression off, so the bytes stream from any of Hadoop's file
        # systems. Spark's `binaryFile` source would hold a whole file in memory, and stop at 2 GB.
        options = {
            "io.compression.codecs": passthrough.CLASSNAME,
            passthrough.OPT_EXTENSION: extension,  # Hadoop's shaded jars rename this option.
            "pathGlobFilter": "*" + "".join(f"[{c}{c.upper()}]" for c in extension),
            "lineSep": "\n",
        }
        rows = _open_text(spark, patterns, **options).select(
            "_metadata.file_path", "_metadata.file_size", sql.col("value").cast("binary")
        )
        if problems := rows.rdd.mapPartitions(partial(_first_problem, extension)).collect():
            raise JobError("\n".join(problems))


# The job.


def starts_with(line: Column, start: bytes) -> Column:
    return sql.substring(line, 1, len(start)) == sql.lit(start)


def _checked_patterns(spark: SparkSession, lists: Sequence[str]) -> list[str]:
    """What to give Spark for `lists`, once it is sure to read all of them."""
    inputs = [_resolve(spark, name) for name in lists]
    patterns = [given.pattern for given in inputs]
    uris = _open_text(spark, patterns).inputFiles()
    _check_listing(inputs, list(map(_path_of, uris)))
    _check_compressed(spark, patterns, uris)
    return patterns


def _file_error(advice: str) -> Column:
    return sql.raise_error(sql.concat(sql.col("_metadata.file_path"), sql.lit(advice)))


def _line() -> Column:
    """The bytes of a line of text, without a byte-order mark."""
    line = sql.col("value").cast("binary")
    is_not_text = sql.contains(line, sql.lit(b"\0"))
    for start in FOREIGN_STARTS:
        is_not_text |= starts_with(line, start)
    advice = (
        " is not text that Spark can read: name it .gz, .zst or .bz2 if it is compressed, "
        "and save it as UTF-8"
    )
    return (
        sql.when(is_not_text, _file_error(advice))
        .when(starts_with(line, UTF8_MARK), sql.substr(line, sql.lit(len(UTF8_MARK) + 1)))
        .otherwise(line)
    )


def _is_blank(line: Column) -> Column:
    return sql.btrim(line, sql.lit(b" \t\f")) == sql.lit(b"")


def read_keys(spark: SparkSession, lists: Sequence[str]) -> DataFrame:
    """Returns the keys of `lists` as one binary column, which Spark sorts bytewise."""
    keys = _open_text(spark, _checked_patterns(spark, lists)).select(_line().alias("key"))
    return keys.where(~_is_blank(sql.col("key")))


def _read_entries(spark: SparkSession, lists: Sequence[str]) -> DataFrame:
    """Returns the `key` and the `value` of each line, and its `place`, which ascends as they do."""
    line = _line()
    key = sql.substring_index(line.cast("string"), "\t", 1).cast("binary")
    value = sql.when(
        sql.length(key) < sql.length(line), sql.substr(line, sql.length(key) + 2)
    ).otherwise(_file_error(" has a line with no tab between key and value"))
    within_list = (
        "_metadata.file_path",
        "_metadata.file_block_start",
        sql.monotonically_increasing_id(),
    )
    parts = [
        _open_text(spark, [pattern])
        .where(~_is_blank(line))
        .select(
            key.alias("key"),
            value.alias("value"),
            sql.struct(sql.lit(number).alias("list"), *within_list).alias("place"),
        )
        for number, pattern in enumerate(_checked_patterns(spark, lists))
    ]
    # A balanced tree of unions, because Spark recurses through its plan.
    while len(parts) > 1:
        parts = [reduce(DataFrame.union, parts[at : at + 2]) for at in range(0, len(parts), 2)]
    return parts[0]


def _read_ranges(spark: SparkSession, arguments: argparse.Namespace) -> DataFrame:
    """Returns the keys, or each key with its last value, with one partition for each range."""
    count = arguments.segments or spark.sparkContext.defaultParallelism
    if not _has_values(arguments):
        return read_keys(spark, arguments.lists).repartitionByRange(count, "key")
    # Equal keys land in the same range, so grouping them needs no second shuffle.
    ranges = _read_entries(spark, arguments.lists).repartitionByRange(count, "key")
    return ranges.groupBy("key").agg(sql.max_by("value", "place").alias("value"))


def _has_values(arguments: argparse.Namespace) -> bool:
    """A caller of `build_store` may have made its own `arguments`, without this one."""
    return bool(getattr(arguments, "values", False))


def _as_lines(ranges: DataFrame) -> DataFrame:
    has_values = "value" in ranges.columns
    return ranges.select(sql.concat("key", sql.lit(b"\t"), "value") if has_values else "key")


def _package_options(arguments: argparse.Namespace) -> dict[str, Any]:
    size = re.fullmatch(r"([\d.]+(?:e\d+)?) ?([kmgt]?)i?b?", arguments.memory.lower())
    if size is None:
        raise JobError("--memory takes a size such as 256M or 2G")
    return {
        "value_type": bytes if _has_values(arguments) else None,
        "hash": not arguments.no_hash,
        "filter": True,
        "effort": arguments.effort,
        "memory": int(float(size[1]) * 1024 ** " kmgt".index(size[2] or " ")),
        "threads": 1,
    }


def build_store(spark: SparkSession, arguments: argparse.Namespace, program: str | None) -> str:
    """Runs the job with the CLI `program`, or without one, the package. Returns a summary."""
    store = arguments.store.absolute()
    flags = ["--effort", arguments.effort, "--memory", arguments.memory, "--threads", "1"]
    flags += ["--no-hash"] if arguments.no_hash else []
    kind = ["--values"] if _has_values(arguments) else []
    command = [program] if program else [sys.executable, "-m", "trieseg"]
    ranges = _read_ranges(spark, arguments)

    directory = Path(
        tempfile.mkdtemp(prefix=".trieseg-spark-", dir=arguments.work or store.parent)
    ).absolute()
    try:
        # Executors may run as other users, so copy the permissions of the parent directory.
        directory.chmod(directory.parent.stat().st_mode & 0o7777)
        # A dry run with no keys finds a bad flag or an unusable store before the expensive work.
        add = [*command, "add", "--no-compact", *kind]
        run([*command, "build", *flags, "-", "-o", "trial.seg"], directory)
        run([*add, str(store if store.exists() else "trial"), "-"], directory)
        store.parent.resolve(strict=True)
        if program:
            lines = _as_lines(ranges.dropDuplicates(["key"]).sortWithinPartitions("key"))
            build = Builder(program, directory, flags + kind).build
            segments = lines.rdd.mapPartitions(build).collect()
        else:
            builder = _PackageBuilder(directory, _package_options(arguments))
            segments = builder.build_all(spark, _as_lines(ranges))
        run([*add, str(store), *([name for name, _ in segments] or ["-"])], directory)
    finally:
        shutil.rmtree(directory, ignore_errors=True)
    added = sum(built for _, built in segments)
    return f"{arguments.store}: {added:,} keys added in {len(segments)} segments"


class _DefaultProgram(str):
    """The default of `--program`, as told from the same name on the command line."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("store", type=Path, help="the store, which is created if it is missing")
    parser.add_argument("lists", nargs="+", help="files, directories or globs with one key a line")
    parser.add_argument(
        "--program",
        default=_DefaultProgram("trieseg"),
        help="the trieseg CLI, at the same path on the driver and all workers [default: the Python "
        "package trieseg if it is installed, and else the CLI on the PATH]",
    )
    parser.add_argument(
        "--values", action="store_true", help="a line is a key, a tab and a value; the last wins"
    )
    parser.add_argument(
        "--work",
        type=Path,
        help="a directory that all workers share [default: the store's parent]",
    )
    parser.add_argument(
        "--segments", type=int, help="the number of ranges [default: Spark's default parallelism]"
    )
    parser.add_argument("--effort", choices=["fast", "default", "best"], default="default")
    parser.add_argument(
        "--memory", default="256M", help="the memory budget of each task's build [default: 256M]"
    )
    parser.add_argument("--no-hash", action="store_true", help="leave out the monotone hash")
    arguments = parser.parse_args()
    if arguments.segments is not None and arguments.segments < 1:
        parser.error("--segments must be at least 1")
    return arguments


def without_traces(message: str) -> str:
    """Returns `message` without stack frames and repeated lines."""
    lines = (line for line in message.splitlines() if line and not line[0].isspace())
    return "\n".join(dict.fromkeys(lines))


def _find_program(name: str) -> str | None:
    """The path of the CLI, or `None` to use the package."""
    # A directory that is called trieseg is a package too, but has no origin.
    if isinstance(name, _DefaultProgram) and (package := find_spec("trieseg")) and package.origin:
        return None
    program = shutil.which(name)
    if program is None:
        raise JobError(
            f"cannot find the CLI {name}; install the package trieseg, or give --program"
        )
    return str(Path(program).absolute())


def main() -> int:
    arguments = parse_arguments()
    try:
        program = _find_program(arguments.program)
        spark = SparkSession.builder.appName("trieseg").getOrCreate()
        atexit.register(spark.stop)
        summary = build_store(spark, arguments, program)
    except (JobError, OSError, PySparkException, Py4JJavaError) as error:
        print(f"trieseg_spark: the job failed: {without_traces(str(error))}", file=sys.stderr)
        return 2
    print(summary, file=sys.stderr)
    return 0


if __name__ == "__main__":
    sys.exit(main())
