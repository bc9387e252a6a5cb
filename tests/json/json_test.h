#pragma once

#include <fmt/format.h>

#include "dunlin/base/text.h"
#include "support/command_test.h"

namespace dunlin {

class JsonTest : public CommandTest {
 public:
  using CommandTest::CommandTest;

  void store(std::string_view text) { ASSERT_EQ(ask({"JSON.SET", "k", "$", std::string(text)}), "+OK"); }
  std::string ask(const Words& words) { return client.query_words(words).show(); }
  /// The text of the reply, or of the error.
  std::string get(std::string_view path = ".") {
    return client.query_words({"JSON.GET", "k", std::string(path)}).text;
  }
  std::string reprinted(std::string_view text) {
    store(text);
    return get();
  }
};

inline std::string repeated(std::string_view text, size_t count) {
  std::string all;
  for (size_t i = 0; i < count; ++i) all += text;
  return all;
}

inline std::string nested_arrays(size_t depth, std::string_view inner = "") {
  return repeated("[", depth).append(inner) + repeated("]", depth);
}

/// `pattern`, formatted with each number below `count`, between commas.
inline std::string numbered(std::string_view pattern, size_t count) {
  Words items;
  for (size_t i = 0; i < count; ++i) items.push_back(fmt::format(fmt::runtime(pattern), i));
  return join(items, ",");
}

}  // namespace dunlin
