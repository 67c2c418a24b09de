"""Random programs through derefc."""

import argparse
import filecmp
import os
import shlex
import shutil
import sys
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from common.commands import ROOT, derefc_to_try, in_parallel, logged, positive, run, scratch_folder

from .ways import WAYS, Way, for_seed, passes_on_the_ir

# Generated programs raise none of these, and a result that does is wrong though it may run.
FORBIDDEN_WARNINGS = ("unused-result", "implicit-function-declaration", "incompatible-pointer-types")


@dataclass(frozen=True)
class Recipe:
    """How to make the program for a seed, which goes last in `command`, and learn what it should print."""

    command: tuple[str, ...]
    more_options: tuple[str, ...]
    compiler: str
    seconds: float


@dataclass(frozen=True)
class Hunt:
    derefc: str
    # The generator of our own programs, or None for Csmith.
    generator: str | None
    kinds: str | None
    ways: list[Way]
    is_in_turn: bool
    passes: list[str]
    failures: Path

    @property
    def source(self) -> str:
        return "generated" if self.generator else "csmith"

    @property
    def flags(self) -> list[str]:
        return [] if self.generator else [f"-I{os.environ.get('CSMITH_INCLUDE', '/usr/include/csmith')}"]


def recipe_for(hunt: Hunt, way: Way) -> Recipe:
    """Where a way cannot run every program, or results depend on the compiler, it gets a recipe of its own."""
    if hunt.generator:
        options = ["--without", "threads"] if way.is_interpreted else []
        if hunt.kinds:
            runnable = [kind for kind in hunt.kinds.split(",") if kind not in options]
            options = ["--only", ",".join(runnable) or "none"]
        return Recipe((hunt.generator,), tuple(options), "tcc" if shutil.which("tcc") else "cc", 30)
    options, compiler = shlex.split(os.environ.get("CSMITH_FLAGS", "")), "tcc" if way.compiler == "tcc" else "cc"
    if way.is_interpreted:
        options, compiler = [*options, "--no-longlong", "--no-math64", "--no-packed-struct", "--no-unions"], "cc -m32"
    # Many of Csmith's programs never finish.
    return Recipe(("csmith", "--seed"), tuple(options), compiler, 0.3)


def observe(words: list[str], output: Path, seconds: float) -> int | None:
    """Writes what a program prints, and then its status."""
    status = logged(words, output.with_name("log"), seconds, output)
    with output.open("a") as file:
        print(f"status {status}", file=file)
    return status


def build(hunt: Hunt, compiler: str, source: Path) -> bool:
    words = [*compiler.split(), *hunt.flags, source.name, "-o", "program", "-lm"]
    if not hunt.generator or words[0] == "tcc":
        words += ["-w"]
    else:
        words += ["-pthread", *(f"-Werror={warning}" for warning in FORBIDDEN_WARNINGS)]
    return logged(words, source.with_name("log")) == 0


def settings_of(program: Path) -> dict[str, str]:
    """The suffix of the output files for each configuration, with its flag."""
    text = program.read_text()
    return {"": "", "-ALT": "-DALT"} if "#ifdef ALT" in text or "#ifndef ALT" in text else {"": ""}


def prepare(hunt: Hunt, recipe: Recipe, seed: int, folder: Path) -> bool:
    """Writes input.c, and what it prints in each configuration."""
    program = folder / "input.c"
    return logged([*recipe.command, str(seed), *recipe.more_options], folder / "log", output=program) == 0 and all(
        build(hunt, f"{recipe.compiler} {flag}", program)
        and observe(["./program"], folder / f"expected{suffix}.txt", recipe.seconds) == 0
        for suffix, flag in settings_of(program).items()
    )


def are_same(first: Path, second: Path) -> bool:
    return filecmp.cmp(first, second, shallow=False)


def result_behaves(hunt: Hunt, compiler: str, suffix: str, folder: Path) -> bool:
    expected, actual, control = (folder / f"{name}{suffix}.txt" for name in ("expected", "actual", "control"))
    if not build(hunt, compiler, folder / "output.c"):
        return False
    observe(["./program"], actual, 30)
    if are_same(expected, actual):
        return True
    # It is the compiler's fault if it does the same wrong thing with the original.
    if not build(hunt, compiler, folder / "input.c"):
        return False
    observe(["./program"], control, 30)
    return are_same(control, actual)


def survives(hunt: Hunt, way: Way, folder: Path) -> bool:
    if way.is_interpreted:
        observe([hunt.derefc, "run", *hunt.flags, "input.c"], folder / "actual.txt", 300)
        return are_same(folder / "expected.txt", folder / "actual.txt")
    words = [hunt.derefc, "opt", "-q", "--cc", shlex.join([*way.compiler.split(), *hunt.flags]), *way.options.split()]
    return logged([*words, "input.c", "-o", "output.c"], folder / "log") == 0 and all(
        result_behaves(hunt, f"{way.compiler} {flag}", suffix, folder)
        for suffix, flag in settings_of(folder / "input.c").items()
        if not (flag and way.fixes_configuration)
    )


def keep_failure(hunt: Hunt, seed: int, way: Way, folder: Path) -> None:
    kept = hunt.failures / f"{hunt.source}-{seed}-{way.name}"
    shutil.rmtree(kept, ignore_errors=True)
    shutil.copytree(folder, kept, ignore=shutil.ignore_patterns("program"))
    print(f"FAILED: {kept}", file=sys.stderr)


def hunt_seed(hunt: Hunt, seed: int) -> Counter[str]:
    """Counts the ways that were `same`, `skipped` and `failed`."""
    verdicts: Counter[str] = Counter()
    prepared: dict[Recipe, tuple[Path, bool]] = {}
    with scratch_folder() as scratch:
        for way in [hunt.ways[seed % len(hunt.ways)]] if hunt.is_in_turn else hunt.ways:
            recipe = recipe_for(hunt, way)
            if recipe not in prepared:
                original = scratch / f"original-{len(prepared)}"
                original.mkdir()
                prepared[recipe] = original, prepare(hunt, recipe, seed, original)
            original, is_usable = prepared[recipe]
            folder = shutil.copytree(original, scratch / way.name)
            if not is_usable and not hunt.generator:
                verdicts["skipped"] += 1
            elif is_usable and survives(hunt, for_seed(way, seed, hunt.passes), folder):
                verdicts["same"] += 1
            else:
                verdicts["failed"] += 1
                keep_failure(hunt, seed, way, folder)
    return verdicts


def ways_named(text: str) -> list[Way]:
    known = {way.name: way for way in WAYS}
    if not set(text.split(",")) <= set(known):
        raise argparse.ArgumentTypeError(f"the ways are {', '.join(known)}")
    return [known[name] for name in dict.fromkeys(text.split(","))]


def build_generator(folder: Path, kinds: str | None) -> str:
    generator = str(folder / "generate")
    run(["rustc", "--edition", "2024", "tests/generator/print.rs", "-o", generator], ROOT)
    if kinds:
        # The generator knows the names, and lists them if one is wrong.
        run([generator, "0", "--only", kinds], folder)
    return generator


def main(parser: argparse.ArgumentParser) -> int:
    parser.add_argument("-j", dest="jobs", type=positive, default=1)
    parser.add_argument("-o", dest="folder", type=Path, default=ROOT / "target" / "hunt")
    parser.add_argument("-w", dest="ways", type=ways_named, default=WAYS, help=",".join(way.name for way in WAYS))
    parser.add_argument("-k", dest="kinds", help="just these kinds in every generated program, or `none`")
    parser.add_argument("-1", dest="is_in_turn", action="store_true", help="each program in one of the ways, in turn")
    parser.add_argument("source", choices=["generated", "csmith"])
    parser.add_argument("first_seed", type=int)
    parser.add_argument("last_seed", type=int)
    asked = parser.parse_args()
    ways = [way for way in asked.ways if way.compiler != "tcc" or shutil.which("tcc")]
    if len(ways) < len(asked.ways):
        print("SKIPPED the way tcc: it is not installed", file=sys.stderr)
    seeds = range(asked.first_seed, asked.last_seed + 1) if ways else range(0)

    os.environ.update(DEREFC_STRICT_INTERNAL="1", ASAN_OPTIONS="detect_leaks=0")
    with derefc_to_try("debug") as derefc, scratch_folder() as folder:
        generator = build_generator(folder, asked.kinds) if asked.source == "generated" else None
        passes = passes_on_the_ir(derefc)
        hunt = Hunt(derefc, generator, asked.kinds, ways, asked.is_in_turn, passes, asked.folder.resolve())
        verdicts = sum(in_parallel(asked.jobs, lambda seed: hunt_seed(hunt, seed), seeds), Counter[str]())
    print(
        f"{hunt.source} seeds {asked.first_seed} to {asked.last_seed}: {verdicts['same']} runs the same,"
        f" {verdicts['failed']} failed, {verdicts['skipped']} skipped because the original did not build or finish"
    )
    return 0 if verdicts["same"] and not verdicts["failed"] else 1
