"""The results as Markdown tables and as a chart."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from html import escape
from statistics import geometric_mean

from .programs import SETS

DEREFC = "derefc"


@dataclass(frozen=True)
class Ratios:
    compiler: str
    # `derefc`, derefc with something left out, or another compiler command.
    way: str
    program: str
    set: str
    count: float
    size: float
    time: float | None


def distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def mean(rows: Iterable[Ratios], figure: Callable[[Ratios], float | None]) -> str:
    values = [value for value in map(figure, rows) if value is not None]
    return f"{geometric_mean(values):.2f}" if values else ""


def table(head: list[str], rows: list[list[str]]) -> str:
    widths = [max(3, *map(len, column)) for column in zip(head, *rows, strict=True)]
    lines = [head, ["-" * width for width in widths], *rows]
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines) + "\n"


def by_program(results: list[Ratios]) -> str:
    counts = {(row.program, row.compiler): f"{row.count:.3f}" for row in results if row.way == DEREFC}
    compilers, programs = distinct(row.compiler for row in results), distinct(row.program for row in results)
    rows = [[program, *(counts.get((program, compiler), "") for compiler in compilers)] for program in programs]
    return table(["Instructions", *compilers], rows)


def means(results: list[Ratios]) -> str:
    rows = []
    for compiler, way, group in dict.fromkeys((row.compiler, row.way, row.set) for row in results):
        own = [row for row in results if (row.compiler, row.way, row.set) == (compiler, way, group)]
        worst = f"{min(row.count for row in own):.2f}"
        figures = [mean(own, lambda r: r.count), worst, mean(own, lambda r: r.time), mean(own, lambda r: r.size)]
        rows.append([compiler, group, way, *figures])
    return table(["Compiler", "Programs", "With", "Instructions", "Worst", "Time", "Size"], rows)


def chart(results: list[Ratios]) -> str:
    """A bar for each mean, from 1 onward, with a dot for each program."""
    own = [row for row in results if row.way == DEREFC]
    groups = [(compiler, group) for group in SETS for compiler in distinct(r.compiler for r in own if r.set == group)]
    least, most = min(0.9, *(row.count for row in own)), max(1.5, *(row.count for row in own)) + 0.05
    height = 70 + 28 * len(groups)

    def x(ratio: float) -> float:
        return round(250 + 490 * (ratio - least) / (most - least), 1)

    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="760" height="{height}" font-family="sans-serif" font-size="13">',
        '<rect width="100%" height="100%" fill="#fff"/>',
        '<text x="12" y="22" font-weight="bold">Instructions without derefc over instructions with it</text>',
        '<text x="748" y="22" text-anchor="end" fill="#555">bars: geometric means; dots: programs</text>',
    ]
    for tick in (step / 2 for step in range(2, int(most * 2) + 1)):
        parts.append(f'<path d="M{x(tick)} 36V{height - 28}" stroke="{"#555" if tick == 1 else "#ddd"}"/>')
        parts.append(f'<text x="{x(tick)}" y="{height - 12}" text-anchor="middle" fill="#555">{tick:g}×</text>')
    for number, (compiler, group) in enumerate(groups):
        counts = [row.count for row in own if (row.compiler, row.set) == (compiler, group)]
        y, average = 54 + 28 * number, geometric_mean(counts)
        colour = "#9cc3e6" if group == SETS[0] else "#f2c488"
        parts.append(f'<text x="12" y="{y + 4}">{escape(compiler)}, {group}</text>')
        parts.append(f'<text x="232" y="{y + 4}" text-anchor="end" font-weight="bold">{average:.2f}×</text>')
        parts.append(f'<path d="M{x(1)} {y}H{x(average)}" stroke="{colour}" stroke-width="18"/>')
        parts.extend(f'<circle cx="{x(count)}" cy="{y}" r="2.5" fill="#234"/>' for count in counts)
    return "\n".join([*parts, "</svg>\n"])
