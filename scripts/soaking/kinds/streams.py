"""A stream with one consumer group."""

import random
from dataclasses import dataclass, replace

from soaking.connection import Reply, Request
from soaking.kinds.kind import MOST_ELEMENTS, Change, Kind, prose


@dataclass(frozen=True)
class Stream:
    """The ID of entry n is n-0."""

    entries: tuple[tuple[int, str], ...] = ()
    last: int = 0
    delivered: int = 0
    pending: tuple[int, ...] = ()


def listing(entries: tuple[tuple[int, str], ...]) -> list[Reply]:
    return [[f"{number}-0", ["text", text]] for number, text in entries]


class Streams(Kind[Stream]):
    name = type = "stream"

    def reads(self, key: str) -> list[Request]:
        return [("XRANGE", key, "-", "+"), ("XINFO", "STREAM", key), ("XINFO", "GROUPS", key),
                ("XPENDING", key, "group", "-", "+", 1000)]

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        entries, stream, groups, pending = replies
        return [entries, stream["last-generated-id"], [group["last-delivered-id"] for group in groups],
                [(entry, consumer, deliveries) for entry, consumer, _, deliveries in pending]]

    def shown(self, state: Stream) -> list[Reply]:
        return [listing(state.entries), f"{state.last}-0", [f"{state.delivered}-0"],
                [(f"{number}-0", "reader", 1) for number in state.pending]]

    def change(self, key: str, state: Stream | None, chance: random.Random) -> Change[Stream]:
        if state is None:
            return Change(("XGROUP", "CREATE", key, "group", 0, "MKSTREAM"), "OK", Stream())
        unread = tuple(entry for entry in state.entries if entry[0] > state.delivered)[:4]
        match chance.randrange(7):
            case 0 if unread and len(state.pending) < MOST_ELEMENTS:
                pending = state.pending + tuple(number for number, _ in unread)
                return Change(("XREADGROUP", "GROUP", "group", "reader", "COUNT", 4, "STREAMS", key, ">"),
                              {key: listing(unread)}, replace(state, delivered=pending[-1], pending=pending))
            case 1 if state.pending:
                done = state.pending[::3]
                return Change(("XACK", key, "group", *done), len(done),
                              replace(state, pending=tuple(number for number in state.pending if number not in done)))
            case 2 if state.entries:
                gone = chance.choice(state.entries)
                return Change(("XDEL", key, gone[0]), 1,
                              replace(state, entries=tuple(entry for entry in state.entries if entry != gone)))
        number, text = state.last + chance.randint(1, 1000), prose(chance, 6)
        return Change(("XADD", key, "MAXLEN", MOST_ELEMENTS, f"{number}-*", "text", text), f"{number}-0",
                      replace(state, entries=(*state.entries, (number, text))[-MOST_ELEMENTS:], last=number))
