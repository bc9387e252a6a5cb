// The reference pages are made from the tables. DUNLIN_UPDATE_DOCS=1 writes them instead of comparing.

#include <algorithm>
#include <map>

#include "dunlin/base/text.h"
#include "dunlin/config/config.h"
#include "dunlin/server/core.h"
#include "dunlin/server/server.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

constexpr std::string_view kGeneratedMark = "<!-- Made from the server's tables; see docs/testing.md. -->\n";

std::string table_cell(std::string_view text) {
  std::string cell;
  for (const char c : text) cell += c == '|' ? "\\|" : std::string(1, c);
  return cell;
}

/// Compares or replaces all that follows the mark.
void expect_page_ends_with(std::string_view page, const std::string& generated) {
  const std::string text = read_text(source_path(page));
  const size_t mark = text.find(kGeneratedMark);
  ASSERT_NE(mark, std::string::npos);
  const std::string current = text.substr(0, mark + kGeneratedMark.size()) + generated;
  if (std::getenv("DUNLIN_UPDATE_DOCS")) write_text(source_path(page), current);
  EXPECT_TRUE(read_text(source_path(page)) == current)
      << page << " is out of date: run with DUNLIN_UPDATE_DOCS=1";
}

using ReferenceTest = CommandTest;

TEST_F(ReferenceTest, TheCommandsPageIsCurrent) {
  std::map<Group, std::map<std::string, const RegisteredCommand*>> groups;
  for (const RegisteredCommand& command : core().commands.all()) {
    std::string name = to_upper(command.name);
    std::ranges::replace(name, '|', ' ');
    if (command.run && command.own_name() != "help") groups[command.group][name] = &command;
  }
  std::string page;
  for (const auto& [group, commands] : groups) {
    page += fmt::format("\n## {}\n\n| command | what it does |\n| --- | --- |\n", group_name(group));
    for (const auto& [name, command] : commands) {
      page += fmt::format("| `{}` | {} |\n", table_cell(trim(name + ' ' + std::string(command->syntax))),
                          table_cell(command->summary));
    }
  }
  expect_page_ends_with("docs/commands.md", page);
}

TEST_F(ReferenceTest, TheSettingsPageIsCurrent) {
  Server server;
  std::string in_effect;
  Words without_effect;
  for (const auto& [name, row] : server.config().rows()) {
    if ((row.flags & kHidden) != 0) continue;
    if ((row.flags & kWithoutEffect) != 0) {
      without_effect.push_back(fmt::format("`{}`", name));
      continue;
    }
    const std::string default_text = name == "dir" ? "." : row.default_text;
    in_effect += fmt::format("| `{}`{}{} | {} | {} | {} |\n", name,
                             row.alias.empty() ? "" : fmt::format(", `{}`", row.alias),
                             (row.flags & kImmutable) != 0 ? " †" : "",
                             default_text.empty() ? "" : fmt::format("`{}`", table_cell(default_text)),
                             table_cell(row.value.accepts), table_cell(row.summary));
  }
  expect_page_ends_with("docs/configuration.md",
                        fmt::format("\n## All settings\n\nThose with a † can be set only at start-up.\n\n"
                                    "| name | default | values | effect |\n| --- | --- | --- | --- |\n{}\n"
                                    "Accepted without effect: {}.\n",
                                    in_effect, join(without_effect, ", ")));
}

}  // namespace
}  // namespace dunlin
