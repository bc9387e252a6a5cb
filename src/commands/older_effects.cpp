#include "dunlin/commands/older_effects.h"

#include <string>
#include <vector>

#include "dunlin/types/string.h"
#include "dunlin/types/zset.h"

namespace dunlin {
namespace {

void propagate_members(Call& call, std::string_view key, const ZSet& zset) {
  constexpr size_t kMembersPerCommand = 512;
  std::vector<NumberText> scores;
  scores.reserve(kMembersPerCommand);  // never outgrown, since `words` views them
  std::vector<Element> words;
  size_t left = zset.size();
  zset.visit_while({.first = 0, .count = left}, [&](Element member, double score) {
    if (words.empty()) words = {"ZADD", key};
    words.insert(words.end(), {scores.emplace_back(score).view(), member});
    if (--left == 0 || scores.size() == kMembersPerCommand) {
      call.propagate(words);
      words.clear();
      scores.clear();
    }
    return true;
  });
}

}  // namespace

void propagate_as_older_commands(Call& call, size_t index) {
  if (!call.is_fed()) return;
  const std::string_view key = call.arg(index);
  const Entry* const entry = call.db().table().find(call.key(index));
  if (entry && entry->is<String>()) {
    call.propagate({"SET", key, entry->string()});
    return;
  }
  call.propagate({"DEL", key});
  if (entry) propagate_members(call, key, entry->as<ZSet>());
}

}  // namespace dunlin
