#include "dunlin/config/config.h"

#include <algorithm>
#include <stdexcept>

#include "dunlin/base/log.h"
#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"
#include "dunlin/config/foreign_settings.h"

namespace dunlin {
namespace {

Error change_failed(std::string_view name, std::string_view reason) {
  return Error::format("ERR CONFIG SET failed (possibly related to argument '{}') - {}", name, reason);
}

void warn_if_not_restored(const Config::Row& row, const Status& restored) {
  if (!restored)
    log::warning("Failed restoring '{}' after a failed CONFIG SET: {}", row.name, restored.error().message());
}

}  // namespace

void Config::add(Setting setting) {
  if (find(setting.name)) throw std::logic_error(fmt::format("setting '{}' is declared twice", setting.name));
  const std::string_view name = setting.name;
  std::string default_text = setting.value.format();
  const Row& row = rows_[name] = Row{std::move(setting), std::move(default_text)};
  if (!row.alias.empty()) aliases_[row.alias] = &row;
}

void Config::add_directive(std::string_view name, Directive::Load load, Directive::Current current,
                           unsigned flags) {
  directives_[name] = {std::move(load), std::move(current), flags};
}

std::string Config::text_of(std::string_view name) const {
  const Row* row = find(name);
  return row ? row->value.format() : "";
}

const std::string* Config::included_value(const Row& row) const {
  const auto found = included_values_.find(&row);
  return found == included_values_.end() ? nullptr : &found->second;
}

const Config::Row* Config::find(std::string_view name) const {
  const std::string lower = to_lower(name);
  if (const auto row = rows_.find(lower); row != rows_.end()) return &row->second;
  const auto alias = aliases_.find(lower);
  return alias == aliases_.end() ? nullptr : alias->second;
}

const Config::Directive* Config::find_directive(std::string_view name) const {
  const auto found = directives_.find(to_lower(name));
  return found == directives_.end() ? nullptr : &found->second;
}

Result<std::vector<const Config::Row*>> Config::rows_to_change(std::span<const Change> changes,
                                                               bool may_change_protected) const {
  std::vector<const Row*> rows;
  for (const auto& [name, value] : changes) {
    const Row* row = find(name);
    if (!row)
      return Error::format("ERR Unknown option or number of arguments for CONFIG SET - '{}'{}", name,
                           odd_character_note(name, "name"));
    if ((row->flags & kImmutable) != 0) return change_failed(name, "can't set immutable config");
    if ((row->flags & kProtectedSetting) != 0 && !may_change_protected) {
      return change_failed(name, "can't set protected config");
    }
    if (std::ranges::count(rows, row) > 0) return change_failed(name, "duplicate parameter");
    rows.push_back(row);
  }
  return rows;
}

Status Config::change(std::span<const Change> changes, bool may_change_protected) const {
  // Tools that write back all that CONFIG GET gave them cannot know which of the newer settings are
  // immutable.
  std::vector<Change> effective(changes.begin(), changes.end());
  std::erase_if(effective, [this](const Change& each) {
    const Row* row = find(each.name);
    return row && (row->flags & kImmutable) != 0 && row->value.format() == each.value;
  });
  const auto rows = DUNLIN_TRY(rows_to_change(effective, may_change_protected));
  std::vector<std::string> old_values;
  std::vector<const Row*> applied;
  const auto roll_back = [&](const Row& culprit, const Error& error) {
    for (size_t i = 0; i < old_values.size(); ++i)
      warn_if_not_restored(*rows[i], rows[i]->value.parse(old_values[i]));
    for (const Row* row : applied) warn_if_not_restored(*row, row->on_change());
    return change_failed(culprit.name, error.message());
  };

  for (size_t i = 0; i < rows.size(); ++i) {
    const Row& row = *rows[i];
    old_values.push_back(row.value.format());
    if (const Status parsed = row.value.parse(effective[i].value); !parsed)
      return roll_back(row,
                       Error(parsed.error().message() + odd_character_note(effective[i].value, "value")));
  }
  std::vector<const Row*> due;
  for (size_t i = 0; i < rows.size(); ++i) {
    const Row& row = *rows[i];
    if (row.on_change && (row.value.format() != old_values[i] || (row.flags & kAlwaysApplied) != 0))
      due.push_back(&row);
  }
  for (const bool is_irreversible : {false, true}) {
    for (const Row* row : due) {
      if (((row->flags & kIrreversible) != 0) != is_irreversible) continue;
      applied.push_back(row);
      if (const Status changed = row->on_change(); !changed) return roll_back(*row, changed.error());
    }
  }
  for (size_t i = 0; i < rows.size(); ++i) {
    if ((rows[i]->flags & kWithoutEffect) != 0 && rows[i]->value.format() != old_values[i])
      log_lack_of_effect(*rows[i]);
  }
  return {};
}

}  // namespace dunlin
