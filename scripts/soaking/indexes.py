"""The search indexes, and whether they answer as the model and the keys say."""

import random
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from soaking import cache
from soaking.failure import Failure, brief, eventually, require
from soaking.kinds.documents import DIMENSIONS, Document, IndexedHashes, JsonDocuments, draw_fields, packed
from soaking.node import Node
from soaking.record import Record

VECTOR = f"6 TYPE UINT8 DIM {DIMENSIONS} DISTANCE_METRIC L2"
DEFINITIONS = {
    IndexedHashes.name: f"ON HASH PREFIX 1 {IndexedHashes.name}: SCHEMA title TEXT color TAG size NUMERIC SORTABLE "
                        f"vector VECTOR HNSW {VECTOR}",
    JsonDocuments.name: f"ON JSON PREFIX 1 {JsonDocuments.name}: SCHEMA $.title AS title TEXT $.color AS color TAG "
                        f"$.size AS size NUMERIC $.vector AS vector VECTOR FLAT {VECTOR}",
    "cache": f"ON HASH PREFIX 1 {cache.PREFIX} SCHEMA color TAG",
}


async def create_indexes(node: Node) -> None:
    for name, definition in DEFINITIONS.items():
        await node.order("FT.CREATE", name, *definition.split())


async def check_indexes(node: Node, records: list[Record[Any]], chance: random.Random) -> None:
    for name in DEFINITIONS:
        await eventually(partial(expect_complete, node, name))
    for name in (IndexedHashes.name, JsonDocuments.name):
        documents = {record.key: record.state for record in records if record.kind.name == name and record.state}
        await check_queries(node, name, documents, draw_fields(chance))
    await eventually(partial(expect_cache_indexed, node))


async def expect_complete(node: Node, name: str) -> None:
    info = await node.order("FT.INFO", name)
    require(not float(info["indexing"]), f"{node.name} is still building the index {name}: {info['Index Errors']}")


async def search(node: Node, name: str, query: str, *options: object) -> list[str]:
    reply = await node.order("FT.SEARCH", name, query, "NOCONTENT", "LIMIT", 0, 100_000, "TIMEOUT", 0, *options,
                             "DIALECT", 2)
    return sorted(result["id"] for result in reply["results"])


async def check_queries(node: Node, name: str, documents: dict[str, Document], probe: Document) -> None:
    word, color, size = probe["title"].split()[0], probe["color"], probe["size"]
    queries: dict[str, Callable[[Document], bool]] = {
        "*": lambda _: True,
        f"@title:{word}": lambda document: word in document["title"].split(),
        f"-@color:{{{color}}}": lambda document: bool(document["color"] != color),
        f"@size:[{size} +inf]": lambda document: bool(document["size"] >= size),
    }
    for query, matches in queries.items():
        found = await search(node, name, query)
        wanted = sorted(key for key, document in documents.items() if matches(document))
        if found != wanted:
            raise Failure(f"the index {name} of {node.name} differs: {query}\n  got    {found}\n  wanted {wanted}")
    # HNSW is exact too if it may keep more candidates than there are vectors.
    effort = "EF_RUNTIME 100" if name == IndexedHashes.name else ""
    found = await search(node, name, f"*=>[KNN 3 @vector $probe {effort}]", "PARAMS", 2, "probe",
                         packed(probe["vector"]))
    distances = {key: squared_distance(document["vector"], probe["vector"]) for key, document in documents.items()}
    if sorted(distances.get(key, -1) for key in found) != sorted(distances.values())[:3]:
        raise Failure(f"the index {name} of {node.name} differs: {found} are not nearest to {probe['vector']}")


def squared_distance(one: Iterable[int], other: Iterable[int]) -> int:
    return sum((a - b) * (a - b) for a, b in zip(one, other))


async def expect_cache_indexed(node: Node) -> None:
    """Keys may expire or be evicted between the two requests, but a real difference stays."""
    found = set(await search(node, "cache", "*"))
    keys = {key for key in await node.order("KEYS", f"{cache.PREFIX}*") if not key.endswith("string")}
    require(found == keys, f"the index cache of {node.name} differs from its keys in {brief(found ^ keys)}")
