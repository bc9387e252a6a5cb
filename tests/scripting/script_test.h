#pragma once

#include "dunlin/base/text.h"
#include "support/command_test.h"

namespace dunlin {

/// The request that runs `source`; `rest` starts with the number of keys.
inline std::string eval(std::string_view source, std::string_view rest = "0") {
  return "EVAL " + quote(source) + " " + std::string(rest);
}

/// The request that loads a library; `options` may be REPLACE.
inline std::string load_library(std::string_view name, std::string_view body, std::string_view options = "") {
  return "FUNCTION LOAD " + std::string(options) + " " +
         quote("#!lua name=" + std::string(name) + "\n" + std::string(body));
}

}  // namespace dunlin

/// Runs Lua source with no keys, and compares as EXPECT_REPLY does.
#define EXPECT_LUA(source, expected) EXPECT_REPLY(::dunlin::eval(source), expected)
