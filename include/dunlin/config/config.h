#pragma once

#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dunlin/config/setting.h"

namespace dunlin {

/// The table of settings. Each feature adds the rows for the variables that it owns.
class Config {
 public:
  struct Row : Setting {
    std::string default_text;
  };
  struct Change {
    std::string_view name;
    std::string_view value;
  };
  /// A line of the file that is not a setting, and so has no CONFIG GET or SET.
  struct Directive {
    using Load = std::function<Status(std::span<const std::string> words)>;
    using Current = std::function<std::vector<std::string>()>;

    Load load;
    /// For CONFIG REWRITE: what follows the name on each line that the file should have now, quoted where
    /// needed. Without it the file's lines stay as they are.
    Current current;
    /// kSecret, or none.
    unsigned flags = 0;
  };

  void add(Setting setting);
  /// `name` is in lower case.
  void add_directive(std::string_view name, Directive::Load load, Directive::Current current = {},
                     unsigned flags = 0);

  /// By name or alias, in any letter case; null if there is none.
  const Row* find(std::string_view name) const;
  const Directive* find_directive(std::string_view name) const;
  /// By name.
  const std::map<std::string_view, Row>& rows() const { return rows_; }
  const std::map<std::string_view, Directive>& directives() const { return directives_; }
  /// The value as CONFIG GET gives it; empty if there is no such setting.
  std::string text_of(std::string_view name) const;

  /// Changes a running server: all of the settings, or none. Errors are worded as replies.
  Status change(std::span<const Change> changes, bool may_change_protected) const;

  /// The absolute path of the file that start-up read; empty if there was none.
  const std::string& file() const { return file_; }
  void set_file(std::string path) { file_ = std::move(path); }
  /// What the last included file that set `row` made of it; null if none did.
  const std::string* included_value(const Row& row) const;
  void note_included(const Row& row) { included_values_[&row] = row.value.format(); }

  /// While start-up reads: how many `include` lines lead to the present file.
  int include_depth = 0;

 private:
  Result<std::vector<const Row*>> rows_to_change(std::span<const Change> changes,
                                                 bool may_change_protected) const;

  std::map<std::string_view, Row> rows_;
  std::map<std::string_view, const Row*> aliases_;
  std::map<std::string_view, Directive> directives_;
  std::string file_;
  std::map<const Row*, std::string> included_values_;
};

}  // namespace dunlin
