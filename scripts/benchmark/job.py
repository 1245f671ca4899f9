"""One mysync job, driven through the command line as a user would."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .processes import Failure, Finished, run, wait_until
from .servers import Server


class Job:
    """Starts with no state, in a new folder under `parent`."""

    def __init__(self, binary: Path, source: Server, target: Server, database: str,
                 parent: Path) -> None:
        self._binary = binary
        self._folder = Path(tempfile.mkdtemp(dir=parent))
        self.state = self._folder / "state"
        config = self._folder / "empty.toml"  # keeps the user's own config out
        config.touch()
        self._options = ["--source", source.uri(database), "--target", target.uri(database),
                         "--state-dir", str(self.state), "--config", str(config)]

    def run(self, subcommand: str, *options: str) -> Finished:
        return run(self._binary, subcommand, *self._options, *options)

    @contextmanager
    def following(self) -> Iterator[int]:
        """Gives the process id of a follower that has caught up."""
        log = self._folder / "follower.log"
        with log.open("w") as output:
            follower = subprocess.Popen([str(self._binary), "sync", "--follow", *self._options],
                                        stdin=subprocess.DEVNULL, stdout=output, stderr=output)
        try:
            wait_until(lambda: follower.poll() is not None or self._is_following(),
                       "the follower to catch up")
            if follower.poll() is None:
                yield follower.pid
            else:
                raise Failure(f"the follower ended early: {log.read_text()[-500:]}")
        finally:
            follower.terminate()
            try:
                follower.wait(30)
            except subprocess.TimeoutExpired:
                follower.kill()
        if follower.wait() != 0:
            raise Failure(f"the follower exited with {follower.returncode}: "
                          f"{log.read_text()[-500:]}")

    def _is_following(self) -> bool:
        status = json.loads(run(self._binary, "status", "--json", "--state-dir", self.state).output)
        phases = {table["phase"] for job in status["jobs"] for table in job["tables"]}
        return phases == {"follow"}
