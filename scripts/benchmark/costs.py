"""What a built program prints, and what it costs."""

import hashlib
import json
import re
import time
from dataclasses import dataclass
from pathlib import Path

from common.commands import Failure, run

from .builds import Compiler
from .programs import Program

TIMED_RUNS = 9


@dataclass
class Costs:
    output: str
    # Instructions, or a 6502's cycles.
    count: int
    size: int
    seconds: float | None = None


def count(compiler: Compiler, program: Program, built: Path) -> Costs:
    """Counts repeat exactly, so they are kept for as long as the program's bytes stay the same."""
    inputs = [built, *(path for path in map(Path, program.arguments) if path.exists())]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in inputs)).hexdigest()
    kept = built.with_name("costs.json")
    known = json.loads(kept.read_text()) if kept.exists() else {}
    if digest not in known:
        output, counted = simulate(built) if compiler.tool == "cl65" else under_valgrind(program, built)
        known = {digest: [output, counted, code_size(compiler, built)]}
        kept.write_text(json.dumps(known))
    return Costs(*known[digest])


def simulate(built: Path) -> tuple[str, int]:
    done = run(["sim65", "-c", "program"], built.parent)
    found = re.fullmatch(r"(.*?)(\d+) cycles\n", (done.stdout + done.stderr).decode("latin-1"), re.DOTALL)
    if not found:
        raise Failure(f"sim65 gave no count for {built}")
    return found[1], int(found[2])


def under_valgrind(program: Program, built: Path) -> tuple[str, int]:
    valgrind = ["valgrind", "-q", "--tool=cachegrind", "--cache-sim=no", "--cachegrind-out-file=counts"]
    output = run([*valgrind, "./program", *program.arguments], built.parent).stdout.decode("latin-1")
    return output, int((built.parent / "counts").read_text().rsplit("summary:", 1)[1])


def code_size(compiler: Compiler, built: Path) -> int:
    """The small targets' files have no sections that `size` can read, so all of the file counts."""
    if compiler.is_small:
        return built.stat().st_size
    sections = run(["size", "-A", str(built)], built.parent).stdout.decode()
    return sum(int(line.split()[1]) for line in sections.splitlines() if line.startswith(".text"))


def fastest_runs(program: Program, builds: list[Path]) -> list[float]:
    """The builds take turns, so that a noisy moment hits them alike."""

    def once(built: Path) -> float:
        start = time.perf_counter()
        run(["./program", *program.arguments], built.parent)
        return time.perf_counter() - start

    rounds = [[once(built) for built in builds] for _ in range(TIMED_RUNS)]
    return [min(times) for times in zip(*rounds, strict=True)]
