"""A folder of self-checking programs through derefc."""

import argparse
import hashlib
import json
import os
import shlex
import shutil
from dataclasses import dataclass
from pathlib import Path

from common.commands import ROOT, derefc_to_try, in_parallel, logged, positive, scratch_folder

HARMLESS = ("same", "skipped")


@dataclass(frozen=True)
class Suite:
    derefc: str
    compiler: str
    options: list[str]
    # What the originals do, and what became of them under these options.
    plain: Path
    tried: Path


def build(suite: Suite, source: Path, headers: Path, log: Path) -> bool:
    return logged([*shlex.split(suite.compiler), "-w", f"-I{headers}", str(source), "-o", "program", "-lm"], log) == 0


def output_of_program(log: Path) -> bytes | None:
    """None unless it ends with status 0."""
    output = log.with_name("output")
    return output.read_bytes() if logged(["./program"], log, 60, output) == 0 else None


def record_original(suite: Suite, source: Path, log: Path) -> tuple[Path, Path, Path]:
    """Gives the files that hold its output, or by being there say that the output varies, or that it fails."""
    out, varies, skip = (suite.plain / f"{source.stem}.{suffix}" for suffix in ("out", "varies", "skip"))
    if not any(path.exists() and path.stat().st_mtime > source.stat().st_mtime for path in (out, skip)):
        for path in (out, varies, skip):
            path.unlink(missing_ok=True)
        output = output_of_program(log) if build(suite, source, source.parent, log) else None
        if output is None:
            skip.touch()
        else:
            if output and output_of_program(log) != output:
                varies.touch()
            out.write_bytes(output)
    return out, varies, skip


def judge(suite: Suite, source: Path, log: Path) -> str:
    expected, varies, skip = record_original(suite, source, log)
    result, report = suite.tried / source.name, suite.tried / f"{source.stem}.json"
    report.unlink(missing_ok=True)
    if skip.exists():
        return "skipped"
    words = [suite.derefc, "opt", "-q", "--cc", suite.compiler, *suite.options, str(source)]
    if logged([*words, "-o", str(result), "--report", str(report)], log) != 0:
        return "refused"
    if result.read_bytes() == source.read_bytes():
        return "same"
    if not build(suite, result, source.parent, log):
        return "unbuildable"
    output = output_of_program(log)
    return "same" if output is not None and (varies.exists() or output == expected.read_bytes()) else "wrong"


def verdict_on(suite: Suite, source: Path, is_retry: bool) -> str:
    kept = suite.tried / f"{source.stem}.verdict"
    if not (is_retry and kept.exists() and kept.read_text().strip() in HARMLESS):
        with scratch_folder() as folder:
            log = folder / "log"
            log.touch()
            kept.write_text(judge(suite, source, log) + "\n")
            shutil.copyfile(log, suite.tried / f"{source.stem}.log")
    return kept.read_text().strip()


def summary(suite: Suite, sources: list[Path], verdicts: list[str]) -> str:
    reports = (suite.tried / f"{source.stem}.json" for source in sources)
    statuses = [f["status"] for path in reports if path.exists() for f in json.loads(path.read_bytes())["functions"]]
    skipped, lowered = verdicts.count("skipped"), len(statuses) - statuses.count("opaque")
    return (
        f"{verdicts.count('same')} of {len(verdicts) - skipped} programs behave the same ({skipped} more fail as they"
        f" are); {lowered} of {len(statuses)} functions lowered; see {suite.tried}"
    )


def digest(*words: str) -> str:
    return hashlib.sha256(shlex.join(words).encode()).hexdigest()[:8]


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("-j", dest="jobs", type=positive, default=1)
    parser.add_argument("-o", dest="folder", type=Path, default=ROOT / "target" / "suites")
    parser.add_argument("-r", dest="is_retry", action="store_true", help="only the programs that failed")
    parser.add_argument("programs", type=Path)
    parser.add_argument("options", nargs=argparse.REMAINDER, help="for derefc")
    asked = parser.parse_args()
    programs, compiler = asked.programs.resolve(), os.environ.get("CC") or "gcc"
    sources = sorted(programs.glob("*.c"))
    if not sources:
        parser.error(f"there are no C files in {asked.programs}")

    os.environ["DEREFC_STRICT_INTERNAL"] = "1"
    home = asked.folder.resolve() / f"{programs.name}-{digest(str(programs), compiler)}"
    with derefc_to_try("debug") as derefc:
        suite = Suite(derefc, compiler, asked.options, home / "plain", home / digest(*asked.options))
        for folder in (suite.plain, suite.tried):
            folder.mkdir(parents=True, exist_ok=True)
        verdicts = in_parallel(asked.jobs, lambda source: verdict_on(suite, source, asked.is_retry), sources)
    failures = [f"{s.stem}: {verdict}" for s, verdict in zip(sources, verdicts, strict=True) if verdict not in HARMLESS]
    print(*failures, summary(suite, sources, verdicts), sep="\n")
    return 1 if failures else 0
