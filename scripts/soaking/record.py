"""The model of one key: what it holds, and what else it may hold after a fault."""

import random
from typing import Any, Generic

from soaking.connection import Connection, Reply, Request
from soaking.failure import Failure, brief
from soaking.kinds import core, documents, hashes, sketches, streams
from soaking.kinds.kind import Change, Kind, S

KINDS: list[Kind[Any]] = [
    core.Strings(), core.Counters(), core.Lists(), core.Sets(), core.SortedSets(), hashes.Hashes(),
    hashes.ExpiringHashes(), streams.Streams(), documents.IndexedHashes(), documents.JsonDocuments(),
    documents.Suggestions(), sketches.BloomFilters(), sketches.CuckooFilters(), sketches.CountMinSketches(),
    sketches.TopKs(), sketches.TDigests(), sketches.HyperLogLogs(),
]
RESTORE_IN_PLACE = "#!lua\nreturn redis.call('RESTORE', KEYS[1], 0, redis.call('DUMP', KEYS[1]), 'REPLACE')"
COPY_AND_RENAME = "#!lua\nredis.call('COPY', KEYS[1], KEYS[2]) return redis.call('RENAME', KEYS[2], KEYS[1])"


class Record(Generic[S]):
    """One client writes the key, one request at a time, and only on the connection on which it has last seen the
    key. So each reply has one right value. On any other connection it first reads the whole key, and may find:

    - the state after the last write that got its reply;
    - that after a later write whose connection broke;
    - while a fault may lose writes, any state since the last that the servers confirmed as safe.
    """

    def __init__(self, kind: Kind[S], tag: str, chance: random.Random) -> None:
        self.kind = kind
        self.key = f"{kind.name}:{{{tag}}}"
        self.state: S | None = None
        self.seen_on: Connection | None = None
        self.has_gone_back = False
        self._chance = chance
        self._possible: list[S | None] = [None]
        self._since_safe: list[S | None] | None = None

    def reading(self) -> list[Request]:
        return [("MULTI",), ("TYPE", self.key), *self.kind.reads(self.key), ("EXEC",)]

    def check_read(self, reply: Reply, connection: Connection) -> None:
        seen = self._view_in(reply)
        is_same_server = connection is self.seen_on
        found = [state for state in ([self.state] if is_same_server else self._possible) if self._view(state) == seen]
        if not found and not is_same_server:
            found = [state for state in self._since_safe or [] if self._view(state) == seen]
            self._possible = found[:1]
            self.has_gone_back = True
        if not found:
            problem = "a wrong reply" if is_same_server else "a lost write or a wrong reply"
            raise Failure(f"{problem}: {self._difference(seen)}")
        self.state, self.seen_on = found[0], connection

    def check_copy(self, reply: Reply, holder: str) -> None:
        if (seen := self._view_in(reply)) != self._view(self.state):
            raise Failure(f"the replica {holder} differs: {self._difference(seen)}")

    def begin_change(self) -> Change[S]:
        change = self._draw_change()
        self._possible.append(change.state)
        if self._since_safe is not None:
            self._since_safe.append(change.state)
        return change

    def check_change(self, change: Change[S], reply: Reply) -> None:
        if change.reply != reply:
            raise Failure(f"a wrong reply to {brief(change.request)}\n  got    {brief(reply)}\n"
                          f"  wanted {brief(change.reply)}\n  state  {brief(self.state)}")
        # A request that changed nothing says nothing of what is on disk.
        self._possible = self._possible[:-1] if change.state == self.state else [change.state]
        self.state = change.state

    def cancel_change(self) -> None:
        self._possible.pop()

    def allow_loss(self) -> None:
        """Of the writes that get their reply from now on."""
        self._since_safe = list(self._possible)
        self.has_gone_back = False

    def settle(self) -> None:
        """The state that was just read is on disk and on the replica, and no other is possible any more."""
        self._possible, self._since_safe = [self.state], None

    def _draw_change(self) -> Change[S]:
        match self._chance.randrange(100) if self.state is not None else None:
            case 0:
                return Change((self._chance.choice(["DEL", "UNLINK"]), self.key), 1, None)
            case 1:
                return Change(("EVAL", RESTORE_IN_PLACE, 1, self.key), "OK", self.state)
            case 2:
                return Change(("EVAL", COPY_AND_RENAME, 2, self.key, f"{self.key}:copy"), "OK", self.state)
        return self.kind.change(self.key, self.state, self._chance)

    def _view(self, state: S | None) -> Reply:
        return None if state is None else self.kind.shown(state)

    def _view_in(self, reply: Reply) -> Reply:
        try:
            type_name, *replies = reply
            if type_name in ("none", self.kind.type):
                return None if type_name == "none" else self.kind.tidy(replies)
        except (KeyError, TypeError, ValueError):
            pass
        raise Failure(f"a wrong reply to {brief(self.reading())}: {brief(reply)}")

    def _difference(self, seen: Reply) -> str:
        return f"{self.key}\n  got    {brief(seen)}\n  wanted {brief(self._view(self.state))}"
