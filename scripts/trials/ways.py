"""The ways in which a hunt optimizes a program."""

from dataclasses import dataclass, replace
from random import Random

from common.commands import ROOT, run

# Csmith takes the address of packed members, which the sanitizer rejects in the original too.
SANITIZING_CC = "cc -fsanitize=address,undefined -fno-sanitize=alignment -fno-sanitize-recover=all"


@dataclass(frozen=True)
class Way:
    name: str
    options: str = ""
    compiler: str = "cc"

    @property
    def is_interpreted(self) -> bool:
        return self.name == "run"

    @property
    def fixes_configuration(self) -> bool:
        return self.is_interpreted or "fixed-config" in self.options


WAYS = (
    Way("reprint", "--passes none --reprint"),
    Way("global", "--passes promote --promote global --whole-program"),
    Way("value", "--passes promote --promote value --whole-program"),
    Way("simple"),
    Way("whole", "--whole-program --assume fixed-config"),
    Way("size", "--goal size"),
    Way("optimizing", compiler="cc -O2"),
    Way("tcc", compiler="tcc"),
    Way("ack", "--profile ack"),
    Way("cc65", "--profile cc65"),
    Way("shuffled", "--whole-program", SANITIZING_CC),
    Way("run"),
)


def passes_on_the_ir(derefc: str) -> list[str]:
    lines = run([derefc, "passes"], ROOT).stdout.decode().splitlines()
    return [line.split()[0] for line in lines if "(EM only)" not in line]


def for_seed(way: Way, seed: int, passes: list[str]) -> Way:
    """`shuffled` gets random passes in a random order, and half the time stops at a random step."""
    if way.name != "shuffled":
        return way
    random = Random(seed)
    order = ",".join(random.choices(passes, k=random.randint(4, 17)))
    limit = random.choice(["", f" --limit {random.randint(1, 40)}"])
    form = random.choice(["auto", "global", "value"])
    return replace(way, options=f"{way.options} --passes {order} --promote {form}{limit}")
