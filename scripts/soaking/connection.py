"""A RESP3 connection that many tasks share. It never sends a request again, and never gives up on a reply."""

import asyncio
import collections
import ssl
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from soaking.failure import NotYet

HOST = "127.0.0.1"
REFUSALS = {"ASK", "CLUSTERDOWN", "LOADING", "MISCONF", "MOVED", "OOM", "REDIRECT", "TRYAGAIN"}

Request = Sequence[object]
Reply = Any  # strings are str, with a character for each byte


@dataclass(frozen=True)
class Error:
    text: str

    @property
    def reason(self) -> str:
        return self.text.removeprefix("EXECABORT Transaction discarded because of: ")

    @property
    def code(self) -> str:
        return self.reason.partition(" ")[0]


class Disconnected(NotYet):
    """The request may or may not have run."""


class Refused(NotYet):
    """The request has not run."""

    def __init__(self, error: Error) -> None:
        super().__init__(error.text)
        self.error = error


def encode(request: Request) -> bytes:
    bulks = "".join(f"${len(word)}\r\n{word}\r\n" for word in map(str, request))
    return f"*{len(request)}\r\n{bulks}".encode("latin-1")


def parse(text: str, start: int) -> tuple[Reply, int]:
    """Returns a reply and where the next starts. Raises EOFError if it is not all there."""
    end = text.find("\r\n", start)
    if end < 0:
        raise EOFError
    kind, line, position = text[start], text[start + 1:end], end + 2
    if kind in "$=":
        end = position + int(line)
        if end + 2 > len(text):
            raise EOFError
        return text[position + (len("txt:") if kind == "=" else 0):end], end + 2
    if kind in "*~%":
        items = []
        for _ in range(int(line) * (2 if kind == "%" else 1)):
            item, position = parse(text, position)
            items.append(item)
        return dict(zip(items[::2], items[1::2])) if kind == "%" else items, position
    return SCALARS[kind](line), position


SCALARS: dict[str, Any] = {"+": str, "-": Error, ":": int, ",": float, "#": "t".__eq__, "_": lambda _: None}


class Connection(asyncio.Protocol):
    def __init__(self) -> None:
        self.is_open = True
        self._transport: asyncio.Transport
        self._unsent: list[bytes] = []
        self._input = ""
        self._replies: list[Reply] = []
        self._waiters: collections.deque[tuple[int, asyncio.Future[list[Reply] | None]]] = collections.deque()

    @classmethod
    async def open(cls, port: int, tls: ssl.SSLContext, greeting: Sequence[Request]) -> "Connection":
        connection = cls()
        try:
            await asyncio.get_running_loop().create_connection(lambda: connection, HOST, port, ssl=tls)
        except OSError as error:
            raise Disconnected(f"port {port}: {error}") from None
        try:
            await connection.ask([("HELLO", 3), *greeting])
        except NotYet:
            connection.close()
            raise
        return connection

    async def ask(self, requests: Sequence[Request]) -> Reply:
        """Sends the requests with no other between them, and returns the last one's reply."""
        if not self.is_open:
            raise Disconnected("the connection is closed")
        loop = asyncio.get_running_loop()
        if not self._unsent:
            loop.call_soon(self._flush)  # what other tasks ask meanwhile makes a pipeline
        self._unsent += map(encode, requests)
        answered: asyncio.Future[list[Reply] | None] = loop.create_future()
        self._waiters.append((len(requests), answered))
        replies = await answered
        if replies is None:
            raise Disconnected("the connection broke")
        if isinstance(replies[-1], Error):
            first = next(reply for reply in replies if isinstance(reply, Error))
            if first.code in REFUSALS:
                raise Refused(first)
            return first
        return replies[-1]

    def close(self) -> None:
        self._transport.abort()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport

    def connection_lost(self, exc: Exception | None) -> None:
        self.is_open = False
        for _, answered in self._waiters:
            if not answered.cancelled():
                answered.set_result(None)

    def data_received(self, data: bytes) -> None:
        text, position = self._input + data.decode("latin-1"), 0
        while position < len(text):
            try:
                reply, position = parse(text, position)
                self._take(reply)
            except EOFError:
                break
            except (IndexError, KeyError, ValueError) as error:
                raise SystemExit(f"FAILED: a malformed or unasked reply ({error!r}): {text[:500]!r}") from None
        self._input = text[position:]

    def _take(self, reply: Reply) -> None:
        count, answered = self._waiters[0]
        self._replies.append(reply)
        if len(self._replies) == count:
            self._waiters.popleft()
            if not answered.cancelled():
                answered.set_result(self._replies)
            self._replies = []

    def _flush(self) -> None:
        if self.is_open:
            self._transport.write(b"".join(self._unsent))
        self._unsent.clear()


class Line:
    """A connection to one port, which is made anew when it has broken."""

    def __init__(self, port: int, tls: ssl.SSLContext, greeting: Sequence[Request]) -> None:
        self._port = port
        self._tls = tls
        self._greeting = greeting
        self._connection: Connection | None = None
        self._connecting = asyncio.Lock()

    async def connection(self) -> Connection:
        async with self._connecting:
            if not self._connection or not self._connection.is_open:
                self._connection = await Connection.open(self._port, self._tls, self._greeting)
            return self._connection
