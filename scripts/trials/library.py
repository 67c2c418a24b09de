"""One real library through derefc."""

import argparse
import difflib
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

from common.commands import ROOT, Failure, derefc_to_try, run
from common.libraries import Library, libraries


def build_and_run(compiler: list[str], library: Library, folder: Path) -> bytes:
    """Builds the C files of one folder, and gives what the driver prints."""
    program, sources = f"./{folder.name}.program", map(str, sorted(folder.glob("*.c")))
    run([*compiler, "-w", "-Ioriginal", *sources, "-o", program, "-lm"], folder.parent)
    return run([program, str(library.driver_input)], folder.parent, seconds=300).stdout


def expected_output(compiler: list[str], library: Library, original: Path) -> bytes:
    inputs = [path for path in (*sorted(original.iterdir()), library.driver_input) if path.exists()]
    digest = hashlib.sha256(shlex.join(compiler).encode() + b"".join(path.read_bytes() for path in inputs))
    kept = original.with_name(f"expected-{digest.hexdigest()[:8]}.txt")
    if not kept.exists():
        kept.write_bytes(build_and_run(compiler, library, original))
    return kept.read_bytes()


def lines_changed(before: Path, after: Path) -> int:
    """By `diff`, since difflib takes minutes over SQLite."""
    lines = subprocess.run(["diff", before, after], capture_output=True, check=False).stdout.splitlines()
    return sum(line.startswith(b"<") for line in lines)


def compare(expected: bytes, actual: bytes) -> None:
    if actual != expected:
        before, after = (output.decode(errors="replace").splitlines() for output in (expected, actual))
        raise Failure("\n".join(list(difflib.unified_diff(before, after, lineterm=""))[:20]))


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("name", choices=libraries())
    parser.add_argument("options", nargs=argparse.REMAINDER, help="for derefc")
    asked = parser.parse_args()
    library = libraries()[asked.name]
    compiler = [*shlex.split(os.environ.get("CC") or "cc"), *library.flags]
    work = ROOT / "target" / "libraries" / library.name

    with derefc_to_try("debug") as derefc:
        sources = library.copy_to(work / "original")
        expected = expected_output(compiler, library, work / "original")
        shutil.rmtree(work / "optimized", ignore_errors=True)
        words = [derefc, "opt", "--cc", shlex.join(compiler), "--out-dir", "optimized", "--report", "report.json"]
        words += [*asked.options, *(f"original/{source.name}" for source in sources)]
        if subprocess.run(words, cwd=work, check=False).returncode != 0:
            return 1

    changed = sum(lines_changed(source, work / "optimized" / source.name) for source in sources)
    total = sum(source.read_bytes().count(b"\n") for source in sources)
    print(f"{library.name}: {changed} of {total} lines changed; see {work}")
    try:
        actual = build_and_run(compiler, library, work / "optimized")
        (work / "output.txt").write_bytes(actual)
        compare(expected, actual)
    except Failure as failure:
        print(failure, f"{library.name}: FAILED", sep="\n", file=sys.stderr)
        return 1
    print(f"{library.name}: same behaviour")
    return 0
