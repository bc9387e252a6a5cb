"""Prints the results as Markdown."""

import math
import re
from collections.abc import Sequence

from ..server import ROOT
from .comparison import Result

EXPLAINED_HEADING = "### Jobs that cost more\n"


def explained_patterns() -> list[re.Pattern[str]]:
    """The job names in the first column of the table in docs/performance.md, where * stands for any text."""
    section = (ROOT / "docs/performance.md").read_text().partition(EXPLAINED_HEADING)[2].partition("\n#")[0]
    cells = re.findall(r"^\| (.*?) \|", section, re.MULTILINE)
    names = (name for cell in cells for name in re.findall(r"`(.+?)`", cell))
    return [re.compile(".*".join(map(re.escape, name.split("*")))) for name in names]


def worst_ratio(result: Result) -> float:
    """The largest ratio that the findings name. A job that was cut off names none, and is the worst."""
    ratios = re.findall(r"(\d+\.\d+)x", " ".join(result.findings))
    return max(map(float, ratios), default=1.0 if result.pairs else math.inf)


def row(result: Result) -> str:
    figures = [""] * 4
    if result.pairs:
        redis, dunlin = result.pairs[-1].redis, result.pairs[-1].dunlin
        figures = [f"{pair.redis.cpu * 1e3:.1f} / {pair.dunlin.cpu * 1e3:.1f}" for pair in result.pairs] + [
            f"{theirs.after / 1e6:.2f} / {ours.after / 1e6:.2f}"
            for theirs, ours in ((redis.allocated, dunlin.allocated), (redis.peak_resident, dunlin.peak_resident))
        ]
    remark = result.failure or result.not_compared or "; ".join(result.findings)
    return f"| {' | '.join([result.job.name, remark, *figures])} |"


def print_table(title: str, results: Sequence[Result]) -> None:
    if results:
        print(f"## {title}\n")
        print("| job | finding | CPU at N (ms) | CPU at 10 N (ms) | allocated (MB) | peak RSS (MB) |")
        print("| --- " * 6 + "|", *map(row, results), "", sep="\n")


def report(results: Sequence[Result], show_all: bool) -> bool:
    """Returns whether the sweep passed."""
    patterns = explained_patterns()
    explained: list[Result] = []
    listed: list[Result] = []
    for result in results:
        if result.findings:
            (explained if any(name.fullmatch(result.job.name) for name in patterns) else listed).append(result)
    failed = [result for result in results if result.failure]
    not_compared = [result for result in results if result.not_compared]

    print("Pairs of figures are Redis / Dunlin.\n")
    if show_all:
        print_table("Within the limits", [result for result in results if result.pairs and not result.findings])
    print_table("Not compared, since this Redis is older than 7.4", not_compared)
    print_table("Explained in docs/performance.md", explained)
    print_table("Cost more than in Redis", sorted(listed, key=worst_ratio, reverse=True))
    print_table("FAILED", failed)
    print(
        f"{len(results)} jobs: {len(listed)} cost more, {len(failed)} failed, {len(explained)} are explained, "
        f"{len(not_compared)} were not compared."
    )
    return not listed and not failed
