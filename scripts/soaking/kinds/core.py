"""Strings, lists, sets and sorted sets."""

import random

from soaking.connection import Reply, Request
from soaking.kinds.kind import MOST_ELEMENTS, Change, Kind, members, prose, without


class Strings(Kind[str]):
    name = type = "string"

    def reads(self, key: str) -> list[Request]:
        return [("GET", key)]

    def shown(self, state: str) -> list[Reply]:
        return [state]

    def change(self, key: str, state: str | None, chance: random.Random) -> Change[str]:
        old, text = state or "", prose(chance, 40)
        at = chance.randint(0, len(old))
        match chance.randrange(5) if len(old) < 12_000 else 0:
            case 0:
                text *= chance.choice([1, 1, 5, 50])  # past the size of an embedded string
                return Change(("SET", key, text, "GET"), state, text)
            case 1:
                return Change(("APPEND", key, text), len(old + text), old + text)
            case 2:
                new = old[:at] + text + old[at + len(text):]
                return Change(("SETRANGE", key, at, text), len(new), new)
            case 3:
                byte = ord(old[at:at + 1] or "\0")
                return Change(("SETBIT", key, 8 * at, 1), byte >> 7, old[:at] + chr(byte | 0x80) + old[at + 1:])
        return Change(("GETRANGE", key, at, at + 99), old[at:at + 100], state)


class Counters(Kind[int]):
    name, type = "counter", "string"

    def reads(self, key: str) -> list[Request]:
        return [("GET", key)]

    def shown(self, state: int) -> list[Reply]:
        return [str(state)]

    def change(self, key: str, state: int | None, chance: random.Random) -> Change[int]:
        step = chance.randint(-1000, 1 << chance.randrange(40))
        new = (state or 0) + step
        script = ("EVAL", "#!lua\nreturn redis.call('INCRBY', KEYS[1], ARGV[1])", 1)
        return Change((*chance.choice([script, ("INCRBY",)]), key, step), new, new)


class Lists(Kind[list[str]]):
    name = type = "list"

    def reads(self, key: str) -> list[Request]:
        return [("LRANGE", key, 0, -1)]

    def shown(self, state: list[str]) -> list[Reply]:
        return [state]

    def change(self, key: str, state: list[str] | None, chance: random.Random) -> Change[list[str]]:
        old = state or []
        items = [prose(chance, 6) for _ in range(chance.randint(1, 8))]
        at = chance.randrange(len(old) or 1)
        if len(old) > MOST_ELEMENTS:
            return Change(("LTRIM", key, at, -1), "OK", old[at:])
        match chance.randrange(7) if old else 0:
            case 0:
                return Change(("RPUSH", key, *items), len(old + items), old + items)
            case 1:
                return Change(("LPUSH", key, *items), len(old + items), items[::-1] + old)
            case 2:
                return Change(("LPOP", key, 3), old[:3], old[3:] or None)
            case 3:
                return Change(("LSET", key, at, items[0]), "OK", old[:at] + items[:1] + old[at + 1:])
            case 4:
                at = old.index(old[at])
                return Change(("LINSERT", key, "BEFORE", old[at], items[0]), len(old) + 1,
                              old[:at] + items[:1] + old[at:])
            case 5:
                rest = [item for item in old if item != old[at]]
                return Change(("LREM", key, 0, old[at]), len(old) - len(rest), rest or None)
        return Change(("BLMOVE", key, key, "LEFT", "RIGHT", 1), old[0], old[1:] + old[:1])


class Sets(Kind[set[str]]):
    name = type = "set"

    def reads(self, key: str) -> list[Request]:
        return [("SMEMBERS", key)]

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        return [sorted(replies[0])]

    def shown(self, state: set[str]) -> list[Reply]:
        return [sorted(state)]

    def change(self, key: str, state: set[str] | None, chance: random.Random) -> Change[set[str]]:
        old, names = state or set(), members(chance) + (["word"] if chance.random() < 0.05 else [])
        match chance.randrange(4):
            case 0:
                return Change(("SREM", key, *names), len(old & set(names)), old - set(names) or None)
            case 1:
                return Change(("SMISMEMBER", key, *names), [int(name in old) for name in names], state)
        return Change(("SADD", key, *names), len(set(names) - old), old | set(names))


def ranking(scores: dict[str, float]) -> list[list[object]]:
    return [[name, score] for score, name in sorted((score, name) for name, score in scores.items())]


class SortedSets(Kind[dict[str, float]]):
    name = type = "zset"

    def reads(self, key: str) -> list[Request]:
        return [("ZRANGE", key, 0, -1, "WITHSCORES")]

    def shown(self, state: dict[str, float]) -> list[Reply]:
        return [ranking(state)]

    def change(self, key: str, state: dict[str, float] | None, chance: random.Random) -> Change[dict[str, float]]:
        old, names, step = state or {}, members(chance), chance.uniform(-100, 100)
        match chance.randrange(6):
            case 0:
                return Change(("ZREM", key, *names), len(old.keys() & names), without(old, names))
            case 1:
                score = old.get(names[0], 0) + step
                return Change(("ZINCRBY", key, step, names[0]), score, old | {names[0]: score})
            case 2:
                lowest = ranking(old)[:2]
                return Change(("ZPOPMIN", key, 2), lowest, without(old, [str(name) for name, _ in lowest]))
            case 3:
                return Change(("ZCOUNT", key, step, "+inf"), sum(score >= step for score in old.values()), state)
        scores = {name: chance.randint(-400, 400) / 4 for name in names}
        words = [word for name, score in scores.items() for word in (score, name)]
        return Change(("ZADD", key, *words), len(scores.keys() - old), old | scores)
