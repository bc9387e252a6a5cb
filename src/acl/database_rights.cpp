#include "dunlin/acl/database_rights.h"

#include <climits>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/engine/command_table.h"

namespace dunlin {
namespace {

constexpr std::string_view kDatabaseListPrefix = "db=";

bool names_database(const Request& request, size_t index) {
  const std::string_view command = request.command->name;
  if (command == "select" || command == "swapdb") return true;
  if (command == "move") return index == 2;
  return command == "copy" && index > 3 && equals_ignoring_case(request.args[index - 1], "DB");
}

bool uses_selected_database(const RegisteredCommand& command) {
  if (command.name == "swapdb" || (command.categories & kCatPubSub) != 0) return false;
  return (command.categories & (kCatKeyspace | kCatRead | kCatWrite)) != 0 ||
         command.keys.front().kind != KeySpec::Kind::kNone;
}

}  // namespace

bool DatabaseRights::is_rule(std::string_view word) {
  return word == "alldbs" || word == "resetdbs" || word.starts_with(kDatabaseListPrefix);
}

Status DatabaseRights::apply(std::string_view word) {
  if (word == "alldbs") {
    permitted_.reset();
    return {};
  }
  std::set<int64_t> listed;
  if (word != "resetdbs") {
    constexpr ErrorText kNoList{"Syntax error"};
    if (word.ends_with('=')) return kNoList;
    for (const std::string_view item : split(word.substr(kDatabaseListPrefix.size()), ',')) {
      const auto database = parse_integer(item);
      if (!database) return kNoList;
      if (*database < 0 || *database > INT_MAX) return Error("The provided database ID is out of range");
      listed.insert(*database);
    }
  }
  permitted_ = std::move(listed);
  return {};
}

std::optional<size_t> DatabaseRights::find_forbidden(const Request& request,
                                                     SelectedDatabase selected) const {
  if (!permitted_) return std::nullopt;
  for (size_t index = 1; index < request.args.size(); ++index) {
    // The handler refuses what is no number.
    const auto named = names_database(request, index) ? parse_integer(request.args[index]) : std::nullopt;
    if (named && !permitted_->contains(*named)) return index;
  }
  if (request.command->name == "flushall") return 0;
  if (selected && !permitted_->contains(*selected) && uses_selected_database(*request.command)) return 0;
  return std::nullopt;
}

std::string DatabaseRights::rule() const {
  if (!permitted_) return "alldbs";
  if (permitted_->empty()) return "resetdbs";
  std::string text(kDatabaseListPrefix);
  for (const int64_t database : *permitted_) text += fmt::format("{},", database);
  text.pop_back();
  return text;
}

}  // namespace dunlin
