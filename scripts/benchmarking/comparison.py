"""Markdown tables that set Dunlin beside one or more peers."""

import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from benchmarking.server import Sample, Server

# Each column's title, and how a figure is written in it.
COLUMNS = {
    "cpu_ns": ("server CPU a request (ns)", ",.0f"),
    "per_second": ("requests a second", ",.0f"),
    "p50_ms": ("p50 (ms)", ".3f"),
    "p99_ms": ("p99 (ms)", ".3f"),
}


def print_row(cells: Iterable[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def print_heading(title: str, columns: Sequence[str]) -> None:
    print(f"\n## {title}\n")
    print_row(columns)
    print_row("---" for _ in columns)


@dataclass(frozen=True)
class Rounds:
    """For each round, a sample of each peer and then one of Dunlin."""

    samples: list[list[Sample]]

    def medians(self, field: str) -> str:
        sides = zip(*self.samples)
        figures = (statistics.median(getattr(sample, field) for sample in side) for side in sides)
        return " / ".join(format(figure, COLUMNS[field][1]) for figure in figures)

    def gains(self, cost: Callable[[Sample], float]) -> list[float]:
        """Over each peer. Only samples of the same round are compared, since the machine's speed drifts."""
        ratios = ([cost(theirs) / cost(each[-1]) for theirs in each[:-1]] for each in self.samples)
        return [statistics.median(of_peer) for of_peer in zip(*ratios)]


def gains_text(gains: Sequence[float]) -> str:
    """The gain over the best peer, and then those over each."""
    texts = [f"{gain:.2f}x" if gain < 2 else f"{gain:.1f}x" for gain in (min(gains), *gains)]
    return texts[0] if len(gains) == 1 else f"**{texts[0]}** ({' / '.join(texts[1:])})"


@dataclass(frozen=True)
class Comparison:
    servers: Sequence[Server]  # Dunlin is the last
    rounds: int

    def measure(self, sample_of: Callable[[Server], Sample]) -> Rounds:
        return Rounds([[sample_of(server) for server in self.servers] for _ in range(self.rounds)])

    def start_table(self, title: str) -> None:
        print_heading(title, ["work", "gain", *(heading for heading, _ in COLUMNS.values())])

    def add_row(self, name: str, sample_of: Callable[[Server], Sample]) -> float:
        """Returns the gain in CPU time over the best peer."""
        rounds = self.measure(sample_of)
        gains = rounds.gains(lambda sample: sample.cpu_ns)
        print_row([name, gains_text(gains), *map(rounds.medians, COLUMNS)])
        return min(gains)
