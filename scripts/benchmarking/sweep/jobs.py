"""Reads the job files, whose format is in ../jobs/README.md."""

import enum
import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[1] / "jobs"
WORD = re.compile(r"""'[^']*'|"[^"]*"|\S+""")
HEADING = re.compile(r"== (?P<name>.+?), n = (?P<n>\d+)(?:, \$ = (?P<variants>.+))?")

Words = tuple[str, ...]


class Mode(enum.Enum):
    PIPELINED = "pipelined"
    SINGLY = "singly"
    FAILING = "failing"
    CLIENTS = "clients"
    KEEP = "keep"
    UNTIL = "until"


@dataclass(frozen=True)
class Step:
    mode: Mode
    count: str  # an expression in n
    requests: tuple[Words, ...]
    redis_requests: tuple[Words, ...]
    awaited: str  # for Mode.UNTIL, a line of the reply


@dataclass(frozen=True)
class Job:
    name: str
    n: int
    config: tuple[str, ...]
    setup: tuple[Step, ...]
    work: tuple[Step, ...]

    def mentions(self, text: str) -> bool:
        return any(text in word for step in self.setup + self.work for words in step.requests for word in words)


def split(words: Sequence[str], separator: str) -> tuple[Words, ...]:
    runs = itertools.groupby(words, lambda word: word == separator)
    return tuple(tuple(run) for is_separator, run in runs if not is_separator)


def parse_step(words: Words) -> Step:
    mode, count = Mode.PIPELINED, "1"
    if words[0].rstrip(":") in {known.value for known in Mode}:
        mode, words = Mode(words[0].rstrip(":")), words[1:]
    if words[0].endswith(":"):
        count, words = words[0][:-1], words[1:]
    awaited = ""
    if mode is Mode.UNTIL:
        words, (awaited,) = split(words, "->")
    sides = split(words, "~")
    return Step(mode, count, split(sides[0], ";"), split(sides[-1], ";"), awaited)


def parse_line(line: str) -> tuple[str, tuple[Step, ...]]:
    """A line's label, which is its last step unless it has a comment, and its steps."""
    words, *comment = split(WORD.findall(line), "#")
    steps = tuple(parse_step(step) for step in split(words, "|"))
    return " ".join(comment[0]) if comment else "; ".join(map(" ".join, steps[-1].requests)), steps


def parse_state(name: str, n: int, lines: Sequence[str]) -> Iterator[Job]:
    config = tuple(line.removeprefix("config ") for line in lines if line.startswith("config "))
    setup = tuple(step for line in lines if not line.startswith(("config ", ">")) for step in parse_line(line)[1])
    if setup:
        yield Job(f"{name}: setup", n, config, (), setup)
    for label, work in (parse_line(line[1:]) for line in lines if line.startswith(">")):
        yield Job(f"{name}: {label}", n, config, setup, work)


def parse_file(path: Path) -> Iterator[Job]:
    text = "\n".join(line for line in path.read_text().splitlines() if line.strip() and not line.startswith("#"))
    for block in re.split(r"\n(?===)", re.sub(r"\n +", " ", text)):
        first, *lines = block.splitlines()
        try:
            heading = HEADING.fullmatch(first)
            if not heading:
                raise ValueError("expected '== name, n = number'")
            for variant in (heading["variants"] or "$").split():
                name = f"{path.stem}/{heading['name']}".replace("$", variant)
                yield from parse_state(name, int(heading["n"]), [line.replace("$", variant) for line in lines])
        except (ValueError, IndexError) as error:
            raise SystemExit(f"{path}: cannot read the state '{first}': {error}") from error


def all_jobs() -> list[Job]:
    jobs: dict[str, Job] = {}
    for path in sorted(FOLDER.glob("*.txt")):
        for job in parse_file(path):
            if jobs.setdefault(job.name, job) is not job:
                raise SystemExit(f"{path}: two jobs are named '{job.name}'")
    return list(jobs.values())
