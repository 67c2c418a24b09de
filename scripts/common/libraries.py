"""The real libraries that tests/drivers/libraries.txt lists."""

import json
import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .commands import ROOT, run

DRIVERS = ROOT / "tests" / "drivers"


@dataclass(frozen=True)
class Library:
    name: str
    crate: str
    folder: str
    patterns: tuple[str, ...]
    flags: tuple[str, ...]

    @property
    def driver_input(self) -> Path:
        return DRIVERS / f"{self.name}.input"

    def copy_to(self, home: Path) -> list[Path]:
        """Fills a folder with the sources, the headers and the driver, and gives the C files."""
        shutil.rmtree(home, ignore_errors=True)
        home.mkdir(parents=True)
        for pattern in [*self.patterns, "*.h"]:
            for file in (crate_folders()[self.crate] / self.folder).glob(pattern):
                shutil.copyfile(file, home / file.name)
        shutil.copyfile(DRIVERS / f"{self.name}.c", home / "driver.c")
        shutil.copyfile(DRIVERS / "sample.h", home / "sample.h")
        return sorted(home.glob("*.c"))


def libraries() -> dict[str, Library]:
    lines = (DRIVERS / "libraries.txt").read_text().splitlines()
    rows = ([cell.strip() for cell in line.split("|")] for line in lines if not line.startswith("#"))
    return {
        name: Library(name, crate, folder, tuple(patterns.split()), tuple(flags.split()))
        for name, crate, folder, patterns, flags, _ in rows
    }


@cache
def crate_folders() -> dict[str, Path]:
    metadata = json.loads(run(["cargo", "metadata", "--format-version", "1"], ROOT).stdout)
    return {package["name"]: Path(package["manifest_path"]).parent for package in metadata["packages"]}
