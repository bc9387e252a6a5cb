"""Hashes, with and without field TTLs."""

import random

from soaking.connection import Reply, Request
from soaking.kinds.kind import MOST_ELEMENTS, Change, Kind, flat, members, prose, without

NO_TTL, NO_FIELD = -1, -2
DISTANT_MS = 4_000_000_000_000
FIELDS = [str(number) for number in range(MOST_ELEMENTS)]

Fields = dict[str, tuple[str, int]]  # each with its value and its expiry time


class Hashes(Kind[dict[str, str]]):
    name = type = "hash"

    def reads(self, key: str) -> list[Request]:
        return [("HGETALL", key)]

    def shown(self, state: dict[str, str]) -> list[Reply]:
        return [state]

    def change(self, key: str, state: dict[str, str] | None, chance: random.Random) -> Change[dict[str, str]]:
        old, names = state or {}, members(chance)
        match chance.randrange(5):
            case 0:
                return Change(("HDEL", key, *names), len(old.keys() & names), without(old, names))
            case 1:
                return Change(("HMGET", key, *names), [old.get(name) for name in names], state)
            case 2:
                count = int(old.get("count", 0)) + 1
                return Change(("HINCRBY", key, "count", 1), count, old | {"count": str(count)})
        values = {name: prose(chance, 9) for name in names}
        return Change(("HSET", key, *flat(values)), len(values.keys() - old), old | values)


class ExpiringHashes(Kind[Fields]):
    """The TTLs of FIELDS outlast the run. Beside them come and go fields that the model does not follow."""

    name, type = "expiring", "hash"

    def reads(self, key: str) -> list[Request]:
        return [("HMGET", key, *FIELDS), ("HPEXPIRETIME", key, "FIELDS", len(FIELDS), *FIELDS)]

    def shown(self, state: Fields) -> list[Reply]:
        return [list(column) for column in zip(*(state.get(name, (None, NO_FIELD)) for name in FIELDS))]

    def change(self, key: str, state: Fields | None, chance: random.Random) -> Change[Fields]:
        old, names, deadline = state or {}, members(chance), DISTANT_MS + chance.randrange(1000)
        fields = ("FIELDS", len(names), *names)
        present = [name for name in names if name in old]
        match chance.randrange(6) if old else None:
            case 0:
                return Change(("HPEXPIREAT", key, deadline, *fields),
                              [1 if name in old else NO_FIELD for name in names],
                              old | {name: (old[name][0], deadline) for name in present})
            case 1:
                return Change(("HGETEX", key, "PERSIST", *fields),
                              [old[name][0] if name in old else None for name in names],
                              old | {name: (old[name][0], NO_TTL) for name in present})
            case 2 if len(present) < len(old):  # or the key would last as long as its brief fields
                return Change(("HDEL", key, *names), len(present), without(old, names))
            case 3:
                values = {f"brief:{name}": name for name in names}
                return Change(("HSETEX", key, "PX", chance.randint(1, 300), "FIELDS", len(names), *flat(values)),
                              1, old)
        values = {name: prose(chance, 4) for name in names}
        return Change(("HSETEX", key, "PXAT", deadline, "FIELDS", len(names), *flat(values)), 1,
                      old | {name: (value, deadline) for name, value in values.items()})
