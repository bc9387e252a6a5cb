"""Turns a step into the bytes to send. It works a word at a time over all repetitions, which is fast in Python."""

import functools
import itertools
import random
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

from .jobs import Words
from .values import FUNCTIONS

VARYING = re.compile(r"\{[^}]*\b[ijr]\b")
PIPELINE = 200
PIPELINE_BYTES = 256 * 1024

Counters = tuple[Sequence[int], Sequence[int], Sequence[int]]  # i, r and j of each repetition


@functools.lru_cache(maxsize=8)
def shuffled(n: int) -> list[int]:
    return random.Random(n).sample(range(n), n)


def bulk(word: str) -> str:
    return f"${len(word)}\r\n{word}\r\n"


class Encoder:
    """Fills in placeholders, which are Python expressions over `n`, `names` and the functions of values.py."""

    def __init__(self, n: int, names: Mapping[str, object]) -> None:
        self.n = n
        self.scope: dict[str, object] = {"n": n, **FUNCTIONS, **names}

    def count(self, expression: str) -> int:
        return max(1, int(eval(expression, self.scope)))

    def word(self, template: str) -> Callable[[int, int, int], str]:
        content = (template[1:-1] if template[0] in "'\"" else template).replace("\\n", "\n")
        if template[0] == "'" or "{" not in content:
            return lambda i, r, j: content
        function: Callable[[int, int, int], str] = eval(f"lambda i, r, j: f{content!r}", self.scope)
        return function

    def repetitions(self, requests: Sequence[Words], count: int) -> Iterator[str]:
        order = list(itertools.islice(itertools.cycle(shuffled(self.n)), count))
        counters = (range(count), order, [0] * count)
        columns: list[Iterable[str]] = []
        for words in requests:
            length, body = self._columns(words, counters)
            columns += [[f"*{length}\r\n"] * count, *body]
        return map("".join, zip(*columns))

    def _columns(self, words: Words, counters: Counters) -> tuple[int, list[Iterable[str]]]:
        """How many words there are once groups are repeated, and each word's or group's text in each repetition."""
        length = 0
        columns: list[Iterable[str]] = []
        rest = iter(words)
        for word in rest:
            if word.startswith("<") and word.endswith(":"):
                group, times = tuple(itertools.takewhile(lambda inner: inner != ">", rest)), self.count(word[1:-1])
                length += len(group) * times
                columns.append(self._group(group, times, counters))
                continue
            length += 1
            if VARYING.search(word):
                columns.append(map(bulk, map(self.word(word), *counters)))
            else:
                columns.append(itertools.repeat(bulk(self.word(word)(0, 0, 0))))
        return length, columns

    def _group(self, words: Words, times: int, counters: Counters) -> Iterable[str]:
        def spread(numbers: Sequence[int]) -> list[int]:
            return [number for number in numbers for _ in range(times)]

        varies = any(re.search(r"\{[^}]*\b[ir]\b", word) for word in words)
        i, r = (numbers if varies else [0] for numbers in counters[:2])
        _, columns = self._columns(words, (spread(i), spread(r), list(range(times)) * len(i)))
        rounds = map("".join, zip(*columns))
        texts = ["".join(itertools.islice(rounds, times)) for _ in i]
        return texts if varies else itertools.repeat(texts[0])

    def batches(self, requests: Sequence[Words], count: int, depth: int) -> list[bytes]:
        """Pipelines of `depth` repetitions, or fewer where they are large."""
        texts = list(self.repetitions(requests, count))
        depth = max(1, min(depth, PIPELINE_BYTES // len(texts[0])))
        return ["".join(texts[start:start + depth]).encode("latin-1") for start in range(0, count, depth)]


@functools.lru_cache(maxsize=16)
def shared_batches(requests: tuple[Words, ...], n: int, count: int, depth: int) -> list[bytes]:
    """For requests that are the same for every server."""
    return Encoder(n, {}).batches(requests, count, depth)
