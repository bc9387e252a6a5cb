#pragma once

#include <functional>
#include <string_view>
#include <vector>

#include "dunlin/base/result.h"

namespace dunlin {

class Call;

/// A subcommand of DEBUG. Clients see DEBUG as one command, so these are not in the CommandTable.
struct DebugAction {
  /// In lower case.
  std::string_view name;
  /// As a Command's, counting "DEBUG" and the name.
  int arity;
  std::function<Status(Call&)> run;
  std::string_view syntax;
  std::string_view summary;
};

struct DebugActions : std::vector<DebugAction> {};

}  // namespace dunlin
