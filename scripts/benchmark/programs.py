"""The programs that are measured."""

import json
import re
import shutil
import subprocess
from dataclasses import dataclass
from functools import cache
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
WORK = ROOT / "target" / "bench"
DRIVERS = ROOT / "tests" / "drivers"
LIBRARIES = ("zlib", "bzip2", "lua")
SETS = ("by-reference", "whole")


@dataclass(frozen=True)
class Program:
    name: str
    set: str
    sources: tuple[Path, ...]
    flags: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    rounds: int | None = None

    def flags_at(self, scale: int) -> list[str]:
        return [*self.flags, *([f"-DROUNDS={self.rounds * scale}"] if self.rounds else [])]


def select(names: list[str]) -> list[Program]:
    """A name is that of a program or a set, or the path of a C file."""
    corpus = sorted((ROOT / "c-corpus" / "by-reference").glob("*.c"))
    unknown = [n for n in names if n not in (*SETS, *LIBRARIES, *(f.stem for f in corpus)) and not Path(n).is_file()]
    if unknown:
        raise SystemExit(f"no such program: {', '.join(unknown)}")
    files = [file for file in corpus if file.stem in names or "by-reference" in names]
    files += [Path(name).resolve() for name in names if name.endswith(".c")]
    return [*map(single_file, files), *(library(name) for name in LIBRARIES if name in names or "whole" in names)]


def single_file(file: Path) -> Program:
    rounds = re.search(r"#ifndef ROUNDS\s+#define ROUNDS (\d+)", file.read_text(errors="replace"))
    return Program(file.stem, "by-reference", (file,), rounds=int(rounds[1]) if rounds else None)


def library(name: str) -> Program:
    rows = ([cell.strip() for cell in line.split("|")] for line in (DRIVERS / "libraries.txt").read_text().splitlines())
    _, crate, folder, patterns, flags, _ = next(row for row in rows if row[0] == name)
    home = WORK / "sources" / name
    home.mkdir(parents=True, exist_ok=True)
    for pattern in [*patterns.split(), "*.h"]:
        for file in (crate_folders()[crate] / folder).glob(pattern):
            shutil.copyfile(file, home / file.name)
    shutil.copyfile(DRIVERS / f"{name}.c", home / "driver.c")
    shutil.copyfile(DRIVERS / "sample.h", home / "sample.h")
    sources = tuple(sorted(home.glob("*.c")))
    return Program(name, "whole", sources, (*flags.split(), f"-I{home}"), (str(DRIVERS / f"{name}.input"),))


@cache
def crate_folders() -> dict[str, Path]:
    metadata = json.loads(subprocess.check_output(["cargo", "metadata", "--format-version", "1"], cwd=ROOT))
    return {package["name"]: Path(package["manifest_path"]).parent for package in metadata["packages"]}
