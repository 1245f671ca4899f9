"""Runs the programs under measurement, and reads what they cost."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from time import monotonic, sleep
from typing import TypeVar

CORES = len(os.sched_getaffinity(0))

Item = TypeVar("Item")
Result = TypeVar("Result")


class Failure(Exception):
    """A measurement that cannot be trusted. It costs its row, and the other rows go on."""


@dataclass(frozen=True)
class Finished:
    output: str
    cpu_seconds: float
    peak_mib: float


def run(*command: str | Path, accept: tuple[int, ...] = (0,)) -> Finished:
    # Through time(1), because a direct child's peak RSS starts from that of this process.
    with tempfile.NamedTemporaryFile("r") as usage:
        child = subprocess.run(
            ["/usr/bin/time", "--quiet", "--format=%U %S %M", f"--output={usage.name}", *command],
            stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace")
        if child.returncode not in accept:
            raise Failure(f"{Path(command[0]).name} exited with {child.returncode}: "
                          f"{(child.stderr or child.stdout).strip()[-500:]}")
        user, system, peak_kib = map(float, usage.read().split())
    return Finished(child.stdout, user + system, peak_kib / 1024)


def cpu_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item],
                threads: int = CORES) -> list[Result]:
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


def wait_until(condition: Callable[[], bool], what: str, seconds: float = 120) -> None:
    deadline = monotonic() + seconds
    while not condition():
        if monotonic() > deadline:
            raise Failure(f"waited {seconds:.0f} s for {what}")
        sleep(0.05)
