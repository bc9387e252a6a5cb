"""How a type of value is modelled."""

import abc
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from soaking.connection import Reply, Request

S = TypeVar("S")
WORDS = "amber birch cedar delta ember fjord gravel harbor island juniper kelp lagoon marsh nectar orchid".split()
MOST_ELEMENTS = 48


@dataclass(frozen=True)
class Change(Generic[S]):
    request: Request
    reply: Reply
    state: S | None  # None if there is no such key


class Where:
    """Equal to any reply that passes a test."""

    def __init__(self, description: str, test: Callable[[Reply], bool]) -> None:
        self._description = description
        self._test = test

    def __eq__(self, reply: object) -> bool:
        return self._test(reply)

    def __repr__(self) -> str:
        return f"<{self._description}>"


ANY = Where("anything", lambda _: True)


class Kind(abc.ABC, Generic[S]):
    """A state is never changed in place, and no two states look the same to reads()."""

    name: str
    type: str  # as TYPE tells it

    @abc.abstractmethod
    def reads(self, key: str) -> list[Request]:
        ...

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        """Takes from the replies to reads() what is not promised, such as an order."""
        return replies

    @abc.abstractmethod
    def shown(self, state: S) -> list[Reply]:
        """What tidy() must return."""

    @abc.abstractmethod
    def change(self, key: str, state: S | None, chance: random.Random) -> Change[S]:
        ...


def prose(chance: random.Random, most_words: int) -> str:
    return " ".join(chance.choices(WORDS, k=chance.randint(1, most_words)))


def members(chance: random.Random, most: int = 6) -> list[str]:
    return [str(number) for number in chance.sample(range(MOST_ELEMENTS), chance.randint(1, most))]


def without(state: dict[str, S], names: list[str]) -> dict[str, S] | None:
    return {name: value for name, value in state.items() if name not in names} or None


def flat(pairs: dict[str, S]) -> list[object]:
    return [word for pair in pairs.items() for word in pair]
