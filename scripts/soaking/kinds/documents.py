"""The hashes and JSON documents that the search indexes cover, and suggestions."""

import json
import random
from typing import Any

from soaking.connection import Reply, Request
from soaking.kinds.kind import MOST_ELEMENTS, WORDS, Change, Kind, flat, prose

DIMENSIONS = 4

Document = dict[str, Any]


def draw_fields(chance: random.Random) -> Document:
    return {"title": prose(chance, 12), "color": chance.choice(WORDS), "size": chance.randrange(1000),
            "vector": [chance.randrange(256) for _ in range(DIMENSIONS)]}


def packed(vector: list[int]) -> str:
    return "".join(map(chr, vector))


def as_hash(document: Document) -> dict[str, str]:
    return {name: packed(value) if name == "vector" else str(value) for name, value in document.items()}


class IndexedHashes(Kind[Document]):
    name, type = "article", "hash"

    def reads(self, key: str) -> list[Request]:
        return [("HGETALL", key)]

    def shown(self, state: Document) -> list[Reply]:
        return [as_hash(state)]

    def change(self, key: str, state: Document | None, chance: random.Random) -> Change[Document]:
        fields = draw_fields(chance)
        if state is None:
            return Change(("HSET", key, *flat(as_hash(fields))), len(fields), fields)
        name = chance.choice(list(fields))
        if name == "size":
            size = (state["size"] + 37) % 1000
            return Change(("HINCRBY", key, name, size - state["size"]), size, state | {name: size})
        return Change(("HSET", key, name, as_hash(fields)[name]), 0, state | {name: fields[name]})


class JsonDocuments(Kind[Document]):
    name, type = "json", "ReJSON-RL"

    def reads(self, key: str) -> list[Request]:
        return [("JSON.GET", key)]

    def shown(self, state: Document) -> list[Reply]:
        return [json.dumps(state, separators=(",", ":"))]

    def change(self, key: str, state: Document | None, chance: random.Random) -> Change[Document]:
        fields = draw_fields(chance)
        if state is None:
            fields["notes"] = []
            return Change(("JSON.SET", key, "$", json.dumps(fields)), "OK", fields)
        name, notes = chance.choice(list(fields)), state["notes"]
        if len(notes) > MOST_ELEMENTS:
            return Change(("JSON.ARRTRIM", key, "$.notes", -5, -1), [5], state | {"notes": notes[-5:]})
        match chance.randrange(5):
            case 0:
                size = (state["size"] + 37) % 1000
                return Change(("JSON.NUMINCRBY", key, "$.size", size - state["size"]), [size], state | {"size": size})
            case 1:
                added = [{"text": prose(chance, 20)} for _ in range(6)]  # the array grows past one chunk
                return Change(("JSON.ARRAPPEND", key, "$.notes", *map(json.dumps, added)), [len(notes + added)],
                              state | {"notes": notes + added})
            case 2 if notes:
                at = chance.randrange(len(notes))
                return Change(("JSON.DEL", key, f"$.notes[{at}]"), 1, state | {"notes": notes[:at] + notes[at + 1:]})
            case 3:
                return Change(("JSON.MERGE", key, "$", json.dumps(fields)), "OK", state | fields)
        return Change(("JSON.SET", key, f"$.{name}", json.dumps(fields[name])), "OK", state | {name: fields[name]})


class Suggestions(Kind[set[str]]):
    name, type = "suggestions", "trietype0"

    def reads(self, key: str) -> list[Request]:
        return [("FT.SUGGET", key, "to", "MAX", len(WORDS))]

    def tidy(self, replies: list[Reply]) -> list[Reply]:
        return [sorted(replies[0])]

    def shown(self, state: set[str]) -> list[Reply]:
        return [sorted(state)]

    def change(self, key: str, state: set[str] | None, chance: random.Random) -> Change[set[str]]:
        old, text = state or set(), f"to the {chance.choice(WORDS)}"
        if text in old:
            return Change(("FT.SUGDEL", key, text), 1, old - {text} or None)
        return Change(("FT.SUGADD", key, text, chance.randint(1, 9)), len(old) + 1, old | {text})
