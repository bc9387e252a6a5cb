#include "dunlin/admin/redaction.h"

#include <algorithm>

#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"
#include "dunlin/engine/engine.h"

namespace dunlin {
namespace {

/// Config::find() would allocate.
bool names_open_setting(const Call& call, size_t index) {
  return std::ranges::any_of(call.engine().config.rows(), [&](const auto& entry) {
    const Config::Row& row = entry.second;
    return (row.flags & kSecret) == 0 &&
           (call.is(index, row.name) || (!row.alias.empty() && call.is(index, row.alias)));
  });
}

// It goes by keywords, not by the command's syntax, so that a mistyped request leaks nothing either.
bool is_credential(const Call& call, size_t index) {
  const std::string_view name = call.name();
  const auto follows = [&](std::string_view keyword, size_t distance) {
    return index > distance && call.is(index - distance, keyword);
  };
  if (name == "auth") return index >= 1;
  if (name == "acl|setuser" || name == "acl|getuser" || name == "acl|deluser") return index >= 2;
  if (name == "hello") return follows("AUTH", 1) || follows("AUTH", 2);
  if (name == "migrate") return follows("AUTH", 1) || follows("AUTH2", 1) || follows("AUTH2", 2);
  if (name != "config|set" || index < 3) return false;
  // An unknown name may be a misspelt `requirepass`, and an odd word may be half of a password.
  return call.size() % 2 != 0 || (index % 2 != 0 && !names_open_setting(call, index - 1));
}

}  // namespace

std::string_view loggable_argument(const Call& call, size_t index) {
  return is_credential(call, index) ? kRedacted : call.arg(index);
}

}  // namespace dunlin
