#pragma once

#include <fmt/format.h>

#include <stdexcept>

#include "dunlin/sketches/chunks.h"
#include "support/requester.h"

namespace dunlin {

/// Reads and changes the key `k`, if it is a filter or a sketch.
inline void exercise_sketch(Requester& server) {
  // A damaged filter may be valid and still ask to grow by gigabytes.
  server.query(fmt::format("CONFIG SET maxmemory {}", used_memory() + 1'000'000));
  for (const char* request : {"BF.MADD k a b c d e f g h",
                              "BF.INFO k",
                              "BF.DEBUG k",
                              "BF.SCANDUMP k 2",
                              "BF.LOADCHUNK k 9 abcd",
                              "CF.INSERT k ITEMS a a a a a b c",
                              "CF.COUNT k a",
                              "CF.DEL k a",
                              "CF.COMPACT k",
                              "CF.SCANDUMP k 2",
                              "CF.LOADCHUNK k 5 ab",
                              "CMS.INCRBY k a 7",
                              "CMS.MERGE k 2 k k",
                              "TOPK.INCRBY k a 9 z 90",
                              "TOPK.COUNT k a b",
                              "TOPK.LIST k",
                              "TDIGEST.QUANTILE k 0 0.1 0.5 0.9 1",
                              "TDIGEST.RANK k 1 2.5 40",
                              "TDIGEST.REVRANK k 1 2.5",
                              "TDIGEST.TRIMMED_MEAN k 0.1 0.6",
                              "TDIGEST.ADD k 1 -5",
                              "TDIGEST.MERGE k 1 k"}) {
    server.query(request);
  }
  server.query("CONFIG SET maxmemory 0");
  if (server.query("MEMORY USAGE k").integer() > 1'000'000) return;
  if (server.query_words({"RESTORE", "k", "0", server.query("DUMP k").text, "REPLACE"}).is_error())
    throw std::logic_error("a sketch that is dumped can be restored");
}

/// The input is the header of a filter. One that is valid but large would only test the machine.
inline bool fuzz_chunks(Requester& server, std::string_view input) {
  size_t left = 1'000'000;
  const auto allowance = [&left](size_t bytes) { return bytes <= left && (left -= bytes) > 0; };
  if (!sketches::bloom_from_header(input, allowance) && !sketches::cuckoo_from_header(input, allowance))
    return false;
  server.query("DEL k");
  for (const char* command : {"BF.LOADCHUNK", "CF.LOADCHUNK"})
    server.query_words({command, "k", "1", std::string(input)});
  exercise_sketch(server);
  return true;
}

inline Words chunk_seeds(Requester& server) {
  server.query("DEL b c");
  server.query("BF.INSERT b CAPACITY 2 ITEMS a b c");
  server.query("CF.INSERT c CAPACITY 4 ITEMS a b c d e f");
  return {server.query("BF.SCANDUMP b 0").elements.at(1).text,
          server.query("CF.SCANDUMP c 0").elements.at(1).text};
}

}  // namespace dunlin
