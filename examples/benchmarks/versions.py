"""Solves files by any version of this project, each in a process of its own.

Run as a script, this is that process: it reads a path from each line, and prints its outcome.
"""

import io
import json
import os
import queue
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[2]
_MARK = "outcome: "  # a back end may print too
_GRACE = 20  # seconds beyond the limit for reading the file and ending the last iteration


class Outcome(NamedTuple):
    status: str
    objective: float | None = None
    iterations: int = 0
    seconds: float = 0.0


class Recorded:
    """The outcomes of an earlier run."""

    def __init__(self, path):
        self._outcomes = json.loads(path.read_text("utf-8"))

    def solve(self, name, path):
        return Outcome(**self._outcomes[name]) if name in self._outcomes else None


class Version:
    """A git revision, or the work tree for None. A solve that overruns its limit is killed."""

    def __init__(self, revision, time_limit):
        self._revision = revision
        self._time_limit = time_limit
        self._process = None

    def __enter__(self):
        self._folder = tempfile.TemporaryDirectory()
        if self._revision is not None:
            command = ["git", "archive", self._revision, "jordan", "solvers"]
            archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
            with tarfile.open(fileobj=io.BytesIO(archive)) as files:
                files.extractall(self._folder.name, filter="data")
        return self

    def __exit__(self, *_):
        self._stop()
        self._folder.cleanup()

    def solve(self, name, path):
        if self._process is None:
            self._start()
        print(json.dumps(str(path.resolve())), file=self._process.stdin, flush=True)
        try:
            answer = self._answers.get(timeout=self._time_limit + _GRACE)
        except queue.Empty:
            self._stop()
            return Outcome("overran", seconds=self._time_limit + _GRACE)
        if answer is None:
            self._stop()
            return Outcome("crashed")
        return Outcome(*answer)

    def _start(self):
        source = ROOT if self._revision is None else self._folder.name
        self._process = subprocess.Popen(
            [sys.executable, __file__, str(self._time_limit)],
            env=os.environ | {"PYTHONPATH": str(source)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._answers = queue.Queue()
        arguments = self._process.stdout, self._answers
        threading.Thread(target=_forward, args=arguments, daemon=True).start()

    def _stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            self._process = None


def _forward(lines, answers):
    for line in lines:
        if _MARK in line:
            answers.put(json.loads(line.partition(_MARK)[2]))
    answers.put(None)


def _serve(time_limit):
    from solvers import LCP, read, solve

    solve(LCP([[1]], [-1]))  # so that the first problem's time has no imports in it
    for line in sys.stdin:
        began = time.perf_counter()
        try:
            result = solve(read(json.loads(line)), time_limit=time_limit)
            outcome = Outcome(result.status, result.objective, result.iterations, result.seconds)
        except (ValueError, MemoryError):
            outcome = Outcome("refused", seconds=time.perf_counter() - began)
        print(_MARK + json.dumps(outcome), flush=True)


if __name__ == "__main__":
    _serve(float(sys.argv[1]))
