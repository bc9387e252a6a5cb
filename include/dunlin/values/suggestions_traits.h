#pragma once

#include "dunlin/suggestions/dictionary.h"
#include "dunlin/values/module_traits.h"

namespace dunlin {

///     value = count (text score payload){count}
///
/// Both strings end with a NUL. Version 2 adds a number to each entry, which means nothing here.
struct SuggestionsCodec {
  using Value = suggestions::Dictionary;
  static constexpr std::string_view kName = "trietype0";
  static constexpr int kVersion = 1;

  static void write(rdb::ModuleWriter& out, const Value& dictionary);
  static Value read(rdb::ModuleReader& in);
  static void digest(DataDigest& digest, const Value& dictionary);
  static bool has_more_blocks_than(const Value& dictionary, size_t count) {
    return dictionary.size() > count;
  }
};

using SuggestionsTraits = ModuleTraits<SuggestionsCodec>;

}  // namespace dunlin
