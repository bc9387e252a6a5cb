#include "dunlin/commands/hashes/field_deadlines.h"

namespace dunlin {

Result<Args> parse_field_list(const Call& call, size_t index, FieldListErrors problems) {
  if (index + 1 >= call.size() || !call.is(index, "FIELDS")) return kNoFieldsKeyword;
  const auto count = DUNLIN_TRY(call.integer_between(index + 1, 1, INT64_MAX, problems.bad_count));
  const Args words = call.args(index + 2);
  if (static_cast<size_t>(count) != words.size()) return problems.wrong_count;
  return words;
}

Result<Args> parse_fields_among_options(const Call& call, size_t first, ErrorText bad_count, size_t stride,
                                        FunctionRef<Status(Options&)> take_option) {
  Args words;
  Options options(call, first);
  while (options.next()) {
    if (!options.take("FIELDS")) {
      DUNLIN_TRY(take_option(options));
      continue;
    }
    if (!words.empty()) return Error("ERR FIELDS keyword specified multiple times");
    if (options.left() == 0) return errors::wrong_arity(call.name());
    const size_t count = DUNLIN_TRY(options.integer_between(1, INT32_MAX, bad_count)) * stride;
    if (count > options.left()) return Error("ERR wrong number of arguments");
    words = call.args(options.index(count)).first(count);
  }
  if (options.left() > 0) return Error::format("ERR unknown argument: {}", options.text());
  if (words.empty()) return Error("ERR missing FIELDS argument");
  return words;
}

Error field_list_refusal(const Call& call, const Error& problem) {
  const auto hash = call.write<Hash>(1);
  return hash ? problem : Error(hash.error());
}

Result<UnixMillis> parse_field_deadline(const Call& call, size_t index, TimeForm form) {
  constexpr UnixMillis kLatest = (int64_t{1} << 46) - 1;
  if (parse_integer(call.arg(index)).value_or(0) < 0) return Error("ERR invalid expire time, must be >= 0");
  auto deadline = parse_deadline(call, index, form);
  if (!deadline || *deadline <= kLatest) return deadline;
  // Valkey allows later ones, and its write must not be lost.
  if ((call.client().modes & kReplaying) != 0) return std::min(*deadline, Hash::kLastDeadline);
  return Error::format("ERR invalid expire time in '{}' command", call.name());
}

void FieldDeadlineChange::apply_to(std::string_view field) {
  ++count_;
  hash_.note_field(field);
  if (deletes()) {
    hash_->remove(field);
    call_.propagate({"HDEL", call_.arg(1), field});
  } else {
    hash_.set_deadline(field, deadline_);
    if (call_.is_fed()) fields_.emplace_back(field);
  }
}

void FieldDeadlineChange::announce(std::string_view condition) {
  if (count_ == 0) return;
  if (deletes()) {
    hash_.fields_changed("hdel", count_);
    return;
  }
  const bool persists = deadline_ == kNever;
  hash_.fields_changed(persists ? "hpersist" : "hexpire", count_);
  if (fields_.empty()) return;
  std::vector<Element> effect = {persists ? Element("HPERSIST") : Element("HPEXPIREAT"), call_.arg(1)};
  if (!persists) effect.emplace_back(deadline_);
  if (!condition.empty()) effect.emplace_back(condition);
  effect.insert(effect.end(), {"FIELDS", Element(std::ssize(fields_))});
  effect.insert(effect.end(), fields_.begin(), fields_.end());
  call_.propagate(effect);
}

}  // namespace dunlin
