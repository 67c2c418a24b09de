"""The compilers, and the ways to build a program with each."""

import hashlib
import shlex
from dataclasses import dataclass
from pathlib import Path

from common.commands import run

from .programs import WORK, Program


@dataclass(frozen=True)
class Compiler:
    name: str
    command: str
    profile: str
    # The best of these builds, for each program, is what derefc must beat. Empty for `command` itself.
    levels: tuple[str, ...] = ()
    alternatives: tuple[str, ...] = ()
    is_small: bool = False

    @property
    def tool(self) -> str:
        return self.command.split()[0]


COMPILERS = (
    Compiler("gcc-O0", "gcc -O0", "simple", alternatives=("gcc -O2",)),
    Compiler("tcc", "tcc", "simple"),
    Compiler("cc65", "cl65 -t sim6502 -Oirs", "cc65", is_small=True),
    Compiler(
        "ack",
        "ack -mlinux386 -O",
        "ack",
        levels=tuple(f"ack -mlinux386 -O{level}" for level in range(1, 7)),
        alternatives=("ack -mlinux386",),
        is_small=True,
    ),
    Compiler("gcc-O2", "gcc -O2", "optimizing", alternatives=("gcc -O3 -fwhole-program", "gcc -O2 -flto")),
    Compiler("clang-O2", "clang -O2", "optimizing"),
)


def compile_files(command: str, flags: list[str], sources: list[Path], folder: Path) -> Path:
    words, program = command.split(), folder / "program"
    if words[0] == "cl65":
        # It would put the object file beside the source.
        run([*words, *flags, "-c", "-o", "program.o", *map(str, sources)], folder)
        run([*words, "-o", str(program), "program.o"], folder)
    elif words[0] == "ack":
        run([*words, *flags, "-.c", *map(str, sources), "-o", str(program)], folder)
    else:
        # -fwhole-program sees one file at a time without -flto.
        across = ["-flto"] if "-fwhole-program" in words and len(sources) > 1 else []
        run([*words, *across, *flags, "-w", *map(str, sources), "-o", str(program), "-lm"], folder)
    return program


def folder_for(compiler: Compiler, program: Program, label: str) -> Path:
    folder = WORK / compiler.name / program.name / label
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def plain(compiler: Compiler, command: str, program: Program, scale: int) -> Path:
    """Built again only if the command or a source changed."""
    flags = program.flags_at(scale)
    inputs = shlex.join([command, *flags]).encode() + b"".join(source.read_bytes() for source in program.sources)
    folder = folder_for(compiler, program, f"plain-{hashlib.sha256(inputs).hexdigest()[:8]}")
    built = folder / "program"
    return built if built.exists() else compile_files(command, flags, list(program.sources), folder)


def optimized(derefc: str, compiler: Compiler, options: list[str], label: str, program: Program, scale: int) -> Path:
    folder, flags = folder_for(compiler, program, label), program.flags_at(scale)
    result = folder / ("result.e" if compiler.tool == "ack" else "result.c")
    # One file is told what `derefc cc` would tell it.
    mode = ["--whole-program", "--merge"] if program.set == "whole" else ["--assume", "fixed-config"]
    emit = ["--emit", "em"] if compiler.tool == "ack" else []
    words = [derefc, "opt", "-q", "--cc", shlex.join([*compiler.command.split(), *flags]), *mode, *emit]
    run([*words, "--report", "report.json", "-o", str(result), *options, *map(str, program.sources)], folder)
    return compile_files(compiler.command, flags, [result], folder)
