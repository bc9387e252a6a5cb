"""What the placeholders of a job can call. The same arguments always give the same value."""

import base64
import functools
import random


@functools.lru_cache(maxsize=32)
def text(size: int) -> str:
    """Letters and digits that do not compress."""
    block = base64.b32encode(random.Random(size).randbytes(min(size, 1 << 20))).decode()
    return (block * (size // len(block) + 1))[:size]


def json(number: int) -> str:
    """A queued task of about 300 bytes. Tasks differ only in their id."""
    return (
        '{"class":"Billing::SendInvoiceWorker","queue":"default","retry":true,"args":[{"customer":"acme",'
        f'"invoice":{100_000_000 + number},"currency":"EUR","lines":[1,2,3]}}],"created_at":1700000000.123456,'
        '"enqueued_at":1700000000.123999,"tags":["billing","email"],"locale":"en_GB","trace":"00f067aa0ba902b7"}'
    )


def url(number: int) -> str:
    """A name of about 100 bytes, of which only the end varies."""
    return f"https://static.example.com/assets/customers/europe/production/images/thumbnails/large/{number:09}"


def place(number: int, axis: int) -> str:
    """The longitude (axis 0) or latitude (1) of points spread evenly over a square from 10, 50 to 11, 51."""
    return f"{(10, 50)[axis] + number * (0.7548776662, 0.5698402910)[axis] % 1:.6f}"


FUNCTIONS = {"text": text, "json": json, "url": url, "place": place}
