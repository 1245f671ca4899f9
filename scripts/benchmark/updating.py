"""The rows about a target that already holds the tables."""

import json
import shutil
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from statistics import quantiles
from time import monotonic, sleep

from . import rivals
from .copying import first_copy
from .lab import Lab, Trial
from .processes import cpu_seconds
from .report import Goal, Line, Sample, as_fast, as_long
from .traffic import RATE, Backlog, Load, change_rows, probe_lag

LAG_SECONDS = 8
IDLE_SECONDS = 5


def checksum(lab: Lab) -> Iterator[Line]:
    main = lab.data.main
    job = lab.level_job(main)

    def once(work: rivals.Work) -> Sample:
        lab.settle()
        return lab.time(work)

    lab.check(main)
    scan, ours = lab.in_turn(
        Trial("CRC32 scan", lab.runs(main), partial(once, rivals.crc_scan(lab, main))),
        Trial("checksum", lab.runs(main), partial(once, lambda: job.run("checksum"))))
    yield as_long("`checksum` of equal tables", ours, "a bare CRC32 scan", scan, Goal("at most", 1.5))


def refresh(lab: Lab) -> Iterator[Line]:
    main, work = lab.data.main, "Refresh by difference, 10 rows differing"

    def once(repair: rivals.Work) -> Sample:
        lab.forget_job(main)
        # pt-table-sync rounds a DOUBLE to 15 digits, so it cannot make an article equal.
        change_rows(lab.target, main, ledger=10, articles=0)
        return lab.time_and_check(main, repair)

    copy, ours, theirs = lab.in_turn(
        first_copy(lab, main),
        Trial("sync --overwrite", lab.runs(main),
              partial(once, lambda: lab.new_job(main).run("sync", "--overwrite"))),
        Trial("pt-table-sync", lab.runs(main, slow=True),
              lambda: once(rivals.pt_table_sync(lab, main))))
    yield as_fast(work, ours, "the first copy", copy, Goal("at least", 3))
    yield as_fast(work, ours, "pt-table-sync", theirs, Goal("over", 1))


def rerun(lab: Lab) -> Iterator[Line]:
    main = lab.data.main

    def once() -> Sample:
        job = lab.level_job(main)
        change_rows(lab.source, main, *(table.rows // 1000 for table in main.tables))
        return lab.time_and_check(main, lambda: job.run("sync"))

    copy, ours = lab.in_turn(first_copy(lab, main), Trial("rerun", lab.runs(main), once))
    yield as_fast("A rerun after 0.1% of the rows changed", ours, "the first copy", copy,
                  Goal("at least", 30))


def lag(lab: Lab) -> Iterator[Line]:
    main = lab.data.main
    job = lab.level_job(main)

    def busy() -> Sample:
        lab.settle()
        with job.following(), Load(lab.source, main) as writes:
            start = monotonic()
            percentiles = quantiles(probe_lag(lab.source, lab.target, main, LAG_SECONDS), n=100)
            rate = writes.rate(start, monotonic())
        job.run("sync", "--no-verify")  # what was still on its way
        lab.check(main)
        return {"p50_ms": 1000 * percentiles[49], "p99_ms": 1000 * percentiles[98], "rate": rate}

    def idle(pid: int) -> Sample:
        before = cpu_seconds(pid)
        sleep(IDLE_SECONDS)
        return {"percent": 100 * (cpu_seconds(pid) - before) / IDLE_SECONDS}

    lags = lab.measure("lag", lab.runs(main), busy)
    yield Line(f"Lag at {RATE:,} transactions a second, 99th percentile",
               f"median {lags.median('p50_ms'):.0f} ms, at {lags.median('rate'):,.0f}/s",
               lags.median("p99_ms"), " ms", Goal("at most", 250), digits=0)
    with job.following() as pid:
        use = lab.measure("idle follower", lab.runs(main), partial(idle, pid))
    yield Line("An idle follower's CPU", f"over {IDLE_SECONDS} s", use.median("percent"),
               "% of a core", Goal("under", 1), digits=1)


def cutover(lab: Lab) -> Iterator[Line]:
    main = lab.data.main

    def restore_names() -> None:
        for name, in lab.source.rows(f"SHOW TABLES FROM {main.database} LIKE '%\\_old'"):
            lab.source.execute(f"USE {main.database}",
                               f"RENAME TABLE {name} TO {name.removesuffix('_old')}")

    def once() -> Sample:
        job = lab.level_job(main)
        lab.forget_job(main)
        lab.settle()
        try:
            with job.following(), Load(lab.source, main, until_renamed=True) as writes:
                sleep(1)
                start = monotonic()
                result = json.loads(job.run("cutover", "--rename-source", "--json").output)
        finally:
            restore_names()
        lab.check(main)
        return {"blocked_ms": 1000 * writes.longest_write(start),
                "reported_ms": 1000 * result["blocked_seconds"], "rate": writes.rate(start - 1, start)}

    blocks = lab.measure("cutover", lab.runs(main), once)
    yield Line(f"Cutover at {RATE:,} transactions a second, the longest wait of a write",
               f"mysync reports {blocks.median('reported_ms'):.0f} ms, "
               f"at {blocks.median('rate'):,.0f}/s",
               blocks.median("blocked_ms"), " ms", Goal("under", 250), digits=0)


def catchup(lab: Lab) -> Iterator[Line]:
    main = lab.data.main
    job = lab.level_job(main)
    count = main.tables[0].rows // 10
    work = f"Catching up on {count:,} one-row transactions"
    earlier_state = shutil.copytree(job.state, job.state.with_name("earlier"))
    backlog = Backlog(lab.source, lab.target, main, count)

    def by_mysync() -> Sample:
        backlog.undo_on_target()
        shutil.rmtree(job.state)
        shutil.copytree(earlier_state, job.state)
        return lab.time_and_check(main, lambda: job.run("sync"))

    def by_replica(relaxed: bool) -> Sample:
        backlog.undo_on_target()
        with rivals.replica(lab, backlog.start) as replay:
            with lab.target.relaxed() if relaxed else nullcontext():
                return lab.time_and_check(main, replay)

    ours = lab.measure("sync of a backlog", lab.runs(main), by_mysync)
    lab.forget_jobs()  # the replica resets the target's binlog
    for name, relaxed, goal in (("a replica", False, Goal("at least", 10)),
                                ("a replica with relaxed flushing", True, None)):
        theirs = lab.measure(name, lab.runs(main, slow=True), partial(by_replica, relaxed))
        yield as_fast(work, ours, name, theirs, goal)
