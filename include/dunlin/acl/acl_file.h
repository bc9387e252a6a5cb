#pragma once

#include <string>
#include <string_view>

#include "dunlin/acl/user.h"

/// An ACL file has one `user NAME RULE...` a line. Empty lines and those that start with '#' are skipped.
namespace dunlin {

/// The line of an ACL file and of ACL LIST, without a line break.
std::string describe_user(std::string_view name, const User& user);

/// The error lists every mistake, each with `path` and its line.
Result<Users> parse_users(std::string_view text, std::string_view path, const RuleContext& context);
Result<Users> load_users(const std::string& path, const RuleContext& context);
/// Atomically. It refuses to write what would not read back the same.
Status save_users(const std::string& path, const Users& users, const RuleContext& context);

}  // namespace dunlin
