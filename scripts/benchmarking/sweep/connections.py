"""A job's connections. Replies are searched for errors and for the end of a batch, but not parsed."""

import contextlib
import re
import select
import socket
import struct
from collections.abc import Callable, Sequence

END = b"end~of~batch\r\n"
ASK_FOR_END = b"*2\r\n$4\r\nPING\r\n$12\r\n" + END  # PING, since a subscriber may send it too
ERROR = re.compile(rb"\n-([A-Z]{3,} [^\r]*)")
OVERLAP = 32  # so that a search finds what two reads divide
CONNECTS_AT_ONCE = 250  # fewer than the server's backlog holds


class JobError(Exception):
    """The server answered with an error, or went away."""


def strings_of(reply: bytes) -> list[str]:
    """The bulk strings and integers of a reply, however they are nested."""
    strings = []
    position = 0
    while position < len(reply):
        end = reply.index(b"\r\n", position)
        kind, rest, position = reply[position:position + 1], reply[position + 1:end], end + 2
        if kind == b":":
            strings.append(rest.decode())
        elif kind == b"$" and int(rest) >= 0:
            strings.append(reply[position:position + int(rest)].decode("latin-1"))
            position += int(rest) + 2
    return strings


class Connections:
    """One connection that drives the job, and a crowd of others whose output is read whenever it waits."""

    def __init__(self, address: tuple[str, int] | str, on_wait: Callable[[], None]) -> None:
        self._address = address
        self._on_wait = on_wait
        self._poller = select.epoll()
        self._sockets: dict[int, socket.socket] = {}
        self._tails: dict[int, bytes] = {}
        self._unanswered: set[int] = set()
        self._buffer = memoryview(bytearray(1 << 20))
        self._kept: list[bytes] | None = None
        self._allows_errors = False
        self._driver = self._connect()

    def close(self) -> None:
        self._poller.close()
        for connection in self._sockets.values():
            connection.close()

    def send(self, batches: Sequence[bytes], allow_errors: bool = False) -> None:
        """Sends each batch once the one before is answered, so that both servers get the same pipelines."""
        self._allows_errors = allow_errors
        for batch in batches:
            self._unanswered.add(self._driver.fileno())
            self._write(self._driver, batch + ASK_FOR_END)
            self._await_answers()

    def ask(self, batch: bytes) -> bytes:
        self._kept = []
        self.send([batch])
        reply, self._kept = b"".join(self._kept), None
        return reply[:reply.rindex(b"$12\r\n" + END)]

    def add_clients(self, batches: Sequence[bytes]) -> None:
        """Sends each batch on a new connection. A PING is answered first, since the batch may block."""
        self._allows_errors = False
        for start in range(0, len(batches), CONNECTS_AT_ONCE):
            group = [(self._connect(), batch) for batch in batches[start:start + CONNECTS_AT_ONCE]]
            for connection, _ in group:
                self._unanswered.add(connection.fileno())
                self._write(connection, ASK_FOR_END)
            self._await_answers()
            for connection, batch in group:
                self._write(connection, batch)

    def read_waiting_output(self, timeout: float) -> bool:
        """Returns whether any connection was ready."""
        self._on_wait()
        events = self._poller.poll(timeout)
        for descriptor, event in events:
            if event != select.EPOLLOUT:
                self._read(descriptor)
        return bool(events)

    def _connect(self) -> socket.socket:
        connection = socket.socket(socket.AF_UNIX if isinstance(self._address, str) else socket.AF_INET)
        self._sockets[connection.fileno()] = connection
        self._tails[connection.fileno()] = b"\n"
        connection.connect(self._address)
        if connection.family == socket.AF_INET:
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            # Closing by reset leaves no port in TIME_WAIT, and a sweep would run out of them.
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        connection.setblocking(False)
        self._poller.register(connection, select.EPOLLIN)
        return connection

    def _write(self, connection: socket.socket, data: bytes) -> None:
        unsent = memoryview(data)
        while True:
            with contextlib.suppress(BlockingIOError):
                unsent = unsent[connection.send(unsent):]
            if not unsent:
                return
            self._poller.modify(connection, select.EPOLLIN | select.EPOLLOUT)
            self.read_waiting_output(0.1)
            self._poller.modify(connection, select.EPOLLIN)

    def _await_answers(self) -> None:
        while self._unanswered:
            self.read_waiting_output(0.1)

    def _read(self, descriptor: int) -> None:
        connection = self._sockets[descriptor]
        received = self._buffer[:connection.recv_into(self._buffer)]
        if not received:
            if connection is self._driver or descriptor in self._unanswered:
                raise JobError("the server closed a connection")
            self._sockets.pop(descriptor).close()
            return
        tail = self._tails[descriptor]
        data = tail + received
        self._tails[descriptor] = b"\n" if data.endswith(b"\r\n") else data[-OVERLAP:]
        if not self._allows_errors and b"-" in data and (error := ERROR.search(data)):
            raise JobError(error[1].decode("latin-1")[:200])
        if connection is self._driver and self._kept is not None:
            self._kept.append(bytes(received))
        if descriptor in self._unanswered and b"~" in data and END in data:
            self._unanswered.remove(descriptor)
