"""Command lines: the scripts' own, and those that they run."""

import argparse
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, TypeVar

ROOT = Path(__file__).resolve().parents[2]

Item = TypeVar("Item")
Result = TypeVar("Result")


class Failure(Exception):
    """A build or a run went wrong."""


def start(main: Callable[[argparse.ArgumentParser], int], description: str | None) -> NoReturn:
    """Runs a script. A failure that it does not handle is no verdict on derefc, so it has a status of its own."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    try:
        sys.exit(main(parser))
    except Failure as failure:
        print(failure, file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def run(words: list[str], folder: Path, seconds: float = 1800) -> subprocess.CompletedProcess[bytes]:
    """Runs a command that must succeed."""
    try:
        done = subprocess.run(
            words, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, timeout=seconds, check=False
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Failure(str(error)) from error
    if done.returncode != 0:
        said = (done.stderr or done.stdout).decode(errors="replace")[-1500:]
        raise Failure(f"{shlex.join(words)} ended with status {done.returncode}\n{said}")
    return done


def logged(words: list[str], log: Path, seconds: float = 300, output: Path | None = None) -> int | None:
    """Runs a command in the log's folder, and gives its status, or None if it did not start or end.

    What it prints goes to files, because a wrong program may print without end.
    """
    with log.open("a") as errors, (output or log).open("w" if output else "a") as printed:
        print(f"+ {shlex.join(words)}", file=errors, flush=True)
        try:
            return subprocess.run(
                words,
                cwd=log.parent,
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=errors,
                timeout=seconds,
                check=False,
            ).returncode
        except (OSError, subprocess.TimeoutExpired) as error:
            print(error, file=errors)
            return None


def in_parallel(jobs: int, work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    with ThreadPoolExecutor(jobs) as pool:
        return list(pool.map(work, items))


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="derefc-") as folder:
        yield Path(folder)


@contextmanager
def derefc_to_try(profile: str) -> Iterator[str]:
    """A copy of the program that DEREFC names, or else of the one that cargo built with this profile.

    A build during a long run does not change the copy. And it is named `derefc`: under a name such as `derefc-old` it
    would act as a wrapper of the compiler `old`.
    """
    wanted = os.environ.get("DEREFC") or str(ROOT / "target" / profile / "derefc")
    found = shutil.which(wanted)
    if not found:
        raise Failure(f"there is no {wanted}: run cargo build, or set DEREFC")
    with scratch_folder() as folder:
        yield str(shutil.copy(found, folder / "derefc"))
