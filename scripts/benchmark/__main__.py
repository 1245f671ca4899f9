"""The command line of scripts/bench."""

import argparse
import fcntl
import os
import signal
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from time import monotonic

import MySQLdb

from . import copying, report, rivals, updating
from .lab import Lab, Settings, clean_up, note
from .processes import CORES, Failure

# In the order that they run: those that leave the source as it is come first, and the longest last.
ROWS: dict[str, tuple[Callable[[Lab], Iterator[report.Line]], str]] = {
    "copy": (copying.copy, "a first copy against the floor, and mysync's CPU against the target's"),
    "verify": (copying.verify, "a first copy with verification, against mysqldump, and peak RSS"),
    "checksum": (updating.checksum, "equal tables, against a bare CRC32 scan"),
    "refresh": (updating.refresh, "10 rows differ: against a first copy and pt-table-sync"),
    "mydumper": (copying.mydumper, "a first copy against mydumper and myloader"),
    "keys": (copying.keys, "UUID and collated keys, against their floors"),
    "memory": (copying.memory, "peak RSS with 1 MiB rows"),
    "load": (copying.load, "a first copy under writes"),
    "rerun": (updating.rerun, "0.1% of the rows changed, against a first copy"),
    "lag": (updating.lag, "a follower's lag under writes, and its CPU when idle"),
    "cutover": (updating.cutover, "how long writes are blocked"),
    "catchup": (updating.catchup, "a backlog, against the server's own replication"),
    "tables": (copying.tables, "2,000 small tables, against mysqldump"),
    "growth": (copying.growth, "ten times the rows, against the floor, and peak RSS (one run)"),
    "transaction": (copying.transaction, "peak RSS with a 5-million-row transaction (one run)"),
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Measures mysync and its rivals on two servers of its own, checks the target\n"
                    "after each run, and prints a Markdown table. It exits with 1 if a row could\n"
                    "not be measured or a target differed. A missed goal only shows in the table.",
        epilog="rows:\n" + "\n".join(f"  {name:<12} {about}" for name, (_, about) in ROWS.items()))
    add = parser.add_argument
    add("rows", nargs="*", metavar="ROW", help="the rows to measure (default: all)")
    add("--skip", action="append", default=[], metavar="ROW", help="leave a row out; repeatable")
    add("--flavor", choices=("mysql", "mariadb", "mariadb-new"), default="mysql")
    add("--runs", type=int, default=3, metavar="N", help="runs behind each median (default: 3)")
    add("--slow-runs", type=int, metavar="N",
        help="the same for mysqldump, mydumper, pt-table-sync, the replicas and the row `tables`")
    add("--scale", type=float, default=1.0, help="a fraction of the data, for trying it out")
    add("--binary", type=Path, default=Path(__file__).parents[2] / "build/mysync", metavar="PATH")
    add("--mydumper", type=Path, metavar="PATH", help="a newer mydumper, with myloader beside it")
    add("--dir", type=Path, default=Path(f"/var/tmp/mysync-bench-{os.getuid()}"),
        help="a new or empty folder on a disk, with 40 GiB free (default: %(default)s)")
    add("--keep", action="store_true", help="leave the servers and their data for the next run")
    add("--prepare", action="store_true", help="only load the rows' data, and keep it")
    add("--stop", action="store_true", help="only stop kept servers and delete their data")
    arguments = parser.parse_args()
    if unknown := {*arguments.rows, *arguments.skip} - ROWS.keys():
        parser.error(f"no such row: {', '.join(sorted(unknown))}; the rows are {', '.join(ROWS)}")
    if arguments.slow_runs is None:
        arguments.slow_runs = arguments.runs
    if min(arguments.runs, arguments.slow_runs) < 1 or not 0.001 <= arguments.scale <= 10:
        parser.error("runs must be at least 1, and --scale from 0.001 to 10")
    if not (arguments.prepare or arguments.stop):
        for program in (arguments.binary, arguments.mydumper):
            if program and not os.access(program, os.X_OK):
                parser.error(f"cannot run {program} (scripts/build makes mysync)")
    return arguments


def lock(folder: Path) -> None:
    """Holds the folder until this process ends."""
    folder.mkdir(parents=True, exist_ok=True)
    file = folder / "bench.lock"
    if not file.exists() and any(folder.iterdir()):
        raise Failure(f"{folder} holds other files: give --dir a new or empty folder")
    try:
        fcntl.flock(os.open(file, os.O_CREAT | os.O_WRONLY, 0o600), fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise Failure(f"another benchmark is using {folder}") from None


def prepare(lab: Lab, rows: list[str]) -> None:
    data = lab.data
    lab.load(data.main)
    needs = {"keys": [data.uuid, data.collated], "memory": [data.wide], "load": [data.outside],
             "tables": [data.many], "growth": [data.tenfold], "transaction": [data.tenfold]}
    for row in rows:
        for dataset in needs.get(row, []):
            lab.load(dataset)
            if row in ("keys", "growth"):
                rivals.export(lab, dataset)


def measure(lab: Lab, rows: list[str]) -> bool:
    settings, trusted = lab.settings, True
    version = lab.source.rows("SELECT VERSION()")[0][0]
    print(f"{settings.flavor} {version} on both sides, {CORES} cores in all, scale "
          f"{settings.scale:g}. Medians of {settings.runs}; \\* marks fewer runs.\n\n{report.HEADER}",
          flush=True)
    for row in rows:
        start = monotonic()
        try:
            for line in ROWS[row][0](lab):
                print(line, flush=True)
        except (Failure, MySQLdb.Error) as error:
            print(report.failed(row, str(error)), flush=True)
            lab.forget_jobs()
            trusted = False
        note(f"{row} took {monotonic() - start:.0f} s")
    return trusted


def main() -> bool:
    arguments = parse_arguments()
    rows = [row for row in ROWS if row in (arguments.rows or ROWS) and row not in arguments.skip]
    folder = arguments.dir.resolve()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    lock(folder)
    try:
        if arguments.stop:
            return True
        lab = Lab(Settings(arguments.flavor, arguments.scale, arguments.runs, arguments.slow_runs,
                           arguments.binary.absolute(),
                           arguments.mydumper and arguments.mydumper.absolute(), folder))
        if arguments.prepare:
            prepare(lab, rows)
            return True
        return measure(lab, rows)
    finally:
        if arguments.stop or not (arguments.keep or arguments.prepare):
            clean_up(folder)
        else:
            note(f"the servers are kept: scripts/bench --stop --dir {folder}")


if __name__ == "__main__":
    try:
        sys.exit(0 if main() else 1)
    except (Failure, MySQLdb.Error) as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
