"""What derefc itself costs: how that grows with the input, and how it compares with gcc's cost on SQLite."""

import os
import resource
import shlex
import subprocess
import sys
from dataclasses import dataclass

from common.commands import Failure
from common.libraries import libraries

from .programs import WORK
from .shapes import SHAPES
from .tables import table

INPUTS = (*SHAPES, "sqlite")
FOLDER = WORK / "own-cost"

# A run that gets out of hand must not take the machine with it.
LIMITS = {resource.RLIMIT_AS: 4 << 30, resource.RLIMIT_CPU: 600, resource.RLIMIT_CORE: 0}

# The first is what `derefc cc gcc` runs.
SETTINGS = (("gcc", ("--profile", "simple")), ("gcc -O2", ()))


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float


def measure(words: list[str]) -> Usage | None:
    """Processor time and peak memory, with those of the command's children. None if it fails, after saying so."""
    process = subprocess.Popen(words, cwd=FOLDER, stdin=subprocess.DEVNULL)
    for kind, most in LIMITS.items():
        resource.prlimit(process.pid, kind, (most, most))
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        print(f"FAILED: {shlex.join(words)} ended with status {process.returncode}", file=sys.stderr)
        return None
    return Usage(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def optimize(derefc: str, compiler: list[str], options: list[str], source: str) -> Usage | None:
    words = [derefc, "opt", "-q", "-j1", "--cc", shlex.join(compiler), "--assume", "fixed-config", *options]
    return measure([*words, source, "-o", "result.c"])


def cells(usage: Usage | None) -> list[str]:
    return [f"{usage.seconds:.2f}", f"{usage.megabytes:.0f}"] if usage else ["failed", ""]


def growth_row(derefc: str, options: list[str], shape: str, sizes: list[int]) -> list[str]:
    def at(size: int) -> Usage | None:
        source = FOLDER / f"{shape}-{size}.c"
        source.write_text("".join(f"{line}\n" for line in SHAPES[shape](size)))
        compiler, profile = SETTINGS[0]
        return optimize(derefc, compiler.split(), [*profile, *options], source.name)

    small, large = map(at, sizes)
    ratios = ["", ""]
    if small and large:
        ratios = [f"{large.seconds / small.seconds:.1f}", f"{large.megabytes / small.megabytes:.1f}"]
    return [shape, *cells(small), *cells(large), *ratios]


def sqlite_rows(derefc: str, options: list[str]) -> list[list[str]]:
    sqlite, source = libraries()["sqlite"], "sqlite/sqlite3.c"
    sqlite.copy_to(FOLDER / "sqlite")
    gcc = measure(["gcc", "-O2", "-w", *sqlite.flags, "-c", source, "-o", "sqlite3.o"])
    if not gcc:
        raise Failure("gcc cannot compile sqlite3.c")
    rows = [["gcc -O2 -c", *cells(gcc), ""]]
    for compiler, profile in SETTINGS:
        usage = optimize(derefc, [*compiler.split(), *sqlite.flags], [*profile, *options], source)
        label = shlex.join(["derefc", "opt", "--cc", compiler, *profile, "--assume", "fixed-config"])
        rows.append([label, *cells(usage), f"{usage.seconds / gcc.seconds:.0%}" if usage else ""])
    return rows


def report(derefc: str, options: list[str], names: list[str], sizes: list[int]) -> bool:
    """Prints the tables, and tells whether every run ended well."""
    if not set(names) <= set(INPUTS):
        raise Failure(f"the inputs are {', '.join(INPUTS)}")
    FOLDER.mkdir(parents=True, exist_ok=True)
    rows = [growth_row(derefc, options, name, sizes) for name in names if name in SHAPES]
    if rows:
        head = [f"{unit} at {size:,}" for size in sizes for unit in ("Seconds", "MB")]
        print(table(["Shape", *head, "Time ratio", "Memory ratio"], rows), flush=True)
    if "sqlite" in names:
        on_sqlite = sqlite_rows(derefc, options)
        print(table(["On sqlite3.c", "Seconds", "MB", "Of gcc's time"], on_sqlite))
        rows += on_sqlite
    return not any("failed" in row for row in rows)
