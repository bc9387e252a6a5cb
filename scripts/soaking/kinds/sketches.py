"""Filters and sketches. Their items are few and always the same, and none collide, so the answers are exact."""

import random

from soaking.connection import Reply, Request
from soaking.kinds.kind import ANY, WORDS, Change, Kind, Where


class BloomFilters(Kind[set[str]]):
    name, type = "bloom", "MBbloom--"

    def reads(self, key: str) -> list[Request]:
        return [("BF.MEXISTS", key, *WORDS)]

    def shown(self, state: set[str]) -> list[Reply]:
        return [[word in state for word in WORDS]]

    def change(self, key: str, state: set[str] | None, chance: random.Random) -> Change[set[str]]:
        if state is None:
            return Change(("BF.RESERVE", key, "0.000000001", 1000), "OK", set())
        word = chance.choice(WORDS)
        return Change(("BF.ADD", key, word), word not in state, state | {word})


class CuckooFilters(Kind[set[str]]):
    name, type = "cuckoo", "MBbloomCF"

    def reads(self, key: str) -> list[Request]:
        return [("CF.MEXISTS", key, *WORDS)]

    def shown(self, state: set[str]) -> list[Reply]:
        return [[word in state for word in WORDS]]

    def change(self, key: str, state: set[str] | None, chance: random.Random) -> Change[set[str]]:
        old, word = state or set(), chance.choice(WORDS)
        return Change(("CF.DEL" if word in old else "CF.ADD", key, word), True, old ^ {word})


class CountMinSketches(Kind[dict[str, int]]):
    name, type = "count-min", "CMSk-TYPE"

    def reads(self, key: str) -> list[Request]:
        return [("CMS.QUERY", key, *WORDS)]

    def shown(self, state: dict[str, int]) -> list[Reply]:
        return [[state.get(word, 0) for word in WORDS]]

    def change(self, key: str, state: dict[str, int] | None, chance: random.Random) -> Change[dict[str, int]]:
        if state is None:
            return Change(("CMS.INITBYDIM", key, 200, 4), "OK", {})
        word, step = chance.choice(WORDS), chance.randint(1, 100)
        count = state.get(word, 0) + step
        return Change(("CMS.INCRBY", key, word, step), [count], state | {word: count})


class TopKs(Kind[dict[str, int]]):
    name, type = "top-k", "TopK-TYPE"

    def reads(self, key: str) -> list[Request]:
        return [("TOPK.LIST", key, "WITHCOUNT")]

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        return [dict(zip(replies[0][::2], replies[0][1::2]))]

    def shown(self, state: dict[str, int]) -> list[Reply]:
        return [state]

    def change(self, key: str, state: dict[str, int] | None, chance: random.Random) -> Change[dict[str, int]]:
        if state is None:
            return Change(("TOPK.RESERVE", key, len(WORDS), 200, 4, 0.9), "OK", {})
        word, step = chance.choice(WORDS), chance.randint(1, 100)
        return Change(("TOPK.INCRBY", key, word, step), [None], state | {word: state.get(word, 0) + step})


class TDigests(Kind[int]):
    """It holds the numbers from 1 to its state."""

    name, type = "t-digest", "TDIS-TYPE"

    def reads(self, key: str) -> list[Request]:
        return [("TDIGEST.INFO", key), ("TDIGEST.MAX", key)]

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        return [replies[0]["Observations"], replies[1]]

    def shown(self, state: int) -> list[Reply]:
        return [state, state or ANY]

    def change(self, key: str, state: int | None, chance: random.Random) -> Change[int]:
        if state is None:
            return Change(("TDIGEST.CREATE", key, "COMPRESSION", 20), "OK", 0)
        if state and chance.random() < 0.2:
            most = state
            median = Where(f"from 1 to {most}", lambda reply: isinstance(reply, float) and 1 <= reply <= most)
            return Change(("TDIGEST.QUANTILE", key, 0.5), [median], state)
        count = state + chance.randint(1, 20)
        return Change(("TDIGEST.ADD", key, *range(count, state, -1)), "OK", count)


class HyperLogLogs(Kind[int]):
    """It holds as many of WORDS as its state says, from the first on."""

    name, type = "hyperloglog", "string"

    def reads(self, key: str) -> list[Request]:
        return [("PFCOUNT", key)]

    def shown(self, state: int) -> list[Reply]:
        return [state]

    def change(self, key: str, state: int | None, chance: random.Random) -> Change[int]:
        count = min((state or 0) + 1, len(WORDS))
        return Change(("PFADD", key, *WORDS[:count]), int(count != state), count)
