"""The programs that are measured."""

import re
from dataclasses import dataclass
from pathlib import Path

from common.commands import ROOT
from common.libraries import libraries

WORK = ROOT / "target" / "bench"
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
    listed, home = libraries()[name], WORK / "sources" / name
    return Program(
        name, "whole", tuple(listed.copy_to(home)), (*listed.flags, f"-I{home}"), (str(listed.driver_input),)
    )
