"""The command line, and the comparison of one program's builds."""

import argparse
import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from common.commands import ROOT, Failure, derefc_to_try, in_parallel, positive

from . import builds, costs, own_cost, programs, tables
from .builds import COMPILERS, Compiler
from .costs import Costs
from .programs import Program
from .tables import Ratios


@dataclass
class Build:
    way: str
    program: Path
    costs: Costs


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    parser.add_argument("-c", "--compilers", default=",".join(compiler.name for compiler in COMPILERS))
    parser.add_argument("-p", "--programs", default=",".join(programs.SETS), help="names, sets or C files")
    parser.add_argument("-j", "--jobs", type=positive, default=1, help="builds and counts at once; timing runs alone")
    parser.add_argument("--scale", type=int, default=20, help="times the by-reference programs repeat their work")
    parser.add_argument("--no-time", action="store_true", help="count only")
    parser.add_argument("--alternatives", action="store_true")
    parser.add_argument("--leave-out", action="store_true")
    parser.add_argument("--chart", type=Path, metavar="FILE.svg")
    parser.add_argument("--own-cost", nargs="?", const=",".join(own_cost.INPUTS), metavar="INPUTS", help="%(const)s")
    parser.add_argument("--sizes", nargs=2, type=positive, default=[500, 5000], metavar="N", help="of the shapes")
    parser.add_argument("options", nargs="*", help="for derefc, after --")
    return parser.parse_args()


def omissions(compiler: Compiler, first: Path) -> dict[str, list[str]]:
    """Options that each leave out the summaries, or one pass that made a step."""
    steps = json.loads(first.with_name("report.json").read_text())["steps"]
    ways = {f"no {name}": ["--no-passes", name] for name in sorted({step["pass"] for step in steps})}
    profile = first.with_name("no-summaries.toml")
    profile.write_text(f'extends = "{compiler.profile}"\n\n[costs]\nsummaries = false\n')
    return {**ways, "no summaries": ["--profile", str(profile)]}


def build_all(derefc: str, compiler: Compiler, program: Program, asked: argparse.Namespace) -> list[Build]:
    """The first is the one without derefc."""
    # A simulated 6502 has no start-up to drown out.
    scale = 1 if compiler.tool == "cl65" else asked.scale

    def counted(way: str, built: Path) -> Build:
        return Build(way, built, costs.count(compiler, program, built))

    def plain(command: str) -> Build:
        return counted(command, builds.plain(compiler, command, program, scale))

    def optimized(way: str, options: list[str]) -> Build:
        label = way.replace(" ", "-")
        return counted(way, builds.optimized(derefc, compiler, [*asked.options, *options], label, program, scale))

    levels = [plain(command) for command in compiler.levels or [compiler.command]]
    # A level that the compiler itself gets wrong is no alternative.
    base = min((level for level in levels if level.costs.output == levels[0].costs.output), key=lambda b: b.costs.count)
    found = [base, optimized(tables.DEREFC, [])]
    if asked.alternatives:
        found += map(plain, compiler.alternatives)
    if asked.leave_out:
        found += [optimized(way, options) for way, options in omissions(compiler, found[1].program).items()]
    for build in found:
        if build.costs.output != base.costs.output:
            raise Failure(f"{build.program} prints something else than {base.program}")
    return found


def compare(compiler: Compiler, program: Program, found: list[Build], is_timed: bool) -> list[Ratios]:
    if is_timed and compiler.tool != "cl65":
        timed = [build for build in found if not build.way.startswith("no ")]
        for build, seconds in zip(timed, costs.fastest_runs(program, [b.program for b in timed]), strict=True):
            build.costs.seconds = seconds
    base = found[0].costs

    def ratios(way: str, own: Costs) -> Ratios:
        time = base.seconds / own.seconds if base.seconds and own.seconds else None
        return Ratios(compiler.name, way, program.name, program.set, base.count / own.count, base.size / own.size, time)

    return [ratios(build.way, build.costs) for build in found[1:]]


def with_idle_passes(results: list[Ratios]) -> list[Ratios]:
    """Leaving out a pass that made no step in a program changes nothing, and that counts in the mean."""
    measured = {(row.compiler, row.way, row.program) for row in results}
    ways = dict.fromkeys((row.compiler, row.way, row.set) for row in results if row.way.startswith("no "))
    return results + [
        Ratios(compiler, way, row.program, group, row.count, row.size, None)
        for compiler, way, group in ways
        for row in results
        if (row.compiler, row.way, row.set) == (compiler, tables.DEREFC, group)
        and (compiler, way, row.program) not in measured
    ]


def available(names: list[str]) -> list[Compiler]:
    known = {compiler.name: compiler for compiler in COMPILERS}
    if not set(names) <= set(known):
        raise SystemExit(f"the compilers are {', '.join(known)}")
    for name in names:
        if not shutil.which(known[name].tool):
            print(f"SKIPPED {name}: `{known[name].tool}` is not on the PATH", file=sys.stderr)
    return [known[name] for name in names if shutil.which(known[name].tool)]


def report_gains(derefc: str, asked: argparse.Namespace) -> bool:
    """Prints the tables, and tells whether every program built and behaved."""
    chosen = programs.select(asked.programs.split(","))
    jobs = [(c, p) for c in available(asked.compilers.split(",")) for p in chosen if p.set != "whole" or not c.is_small]

    def attempt(job: tuple[Compiler, Program]) -> list[Build]:
        try:
            return build_all(derefc, *job, asked)
        except Failure as failure:
            print(f"FAILED {job[1].name} with {job[0].name}: {failure}", file=sys.stderr)
            return []

    built = in_parallel(asked.jobs, attempt, jobs)
    done = [(job, found) for job, found in zip(jobs, built, strict=True) if found]
    results = with_idle_passes([row for job, found in done for row in compare(*job, found, not asked.no_time)])
    if results:
        print(tables.by_program(results), tables.means(results), sep="\n", end="")
    if results and asked.chart:
        asked.chart.write_text(tables.chart(results))
    return len(done) == len(jobs)


def main(parser: argparse.ArgumentParser) -> int:
    asked = parse(parser)
    if not os.environ.get("DEREFC"):
        subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    with derefc_to_try("release") as derefc:
        if asked.own_cost:
            return 0 if own_cost.report(derefc, asked.options, asked.own_cost.split(","), asked.sizes) else 1
        return 0 if report_gains(derefc, asked) else 1
