#pragma once

#include "dunlin/json/document.h"
#include "dunlin/values/module_traits.h"

namespace dunlin {

/// A document is written as text, which every Redis with JSON reads. Version 4, CBOR, is only read.
struct JsonCodec {
  using Value = json::Document;
  static constexpr std::string_view kName = "ReJSON-RL";
  static constexpr int kVersion = 3;

  static void write(rdb::ModuleWriter& out, const json::Document& document);
  static json::Document read(rdb::ModuleReader& in);
  static void write_commands(aof::CommandWriter& out, const json::Document& document);
  static void digest(DataDigest& digest, const json::Document& document);
  static bool has_more_blocks_than(const json::Document& document, size_t count) {
    return document.has_more_blocks_than(count);
  }
};

using JsonTraits = ModuleTraits<JsonCodec>;

}  // namespace dunlin
