#include "support/commands_run.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <set>
#include <string>

#include "dunlin/base/text.h"
#include "support/paths.h"

namespace dunlin {
namespace {

class CommandsRun final : public testing::Environment {
 public:
  void TearDown() override {
    const char* path = std::getenv("DUNLIN_WRITE_COMMANDS_RUN");
    if (!path) return;
    std::string text;
    for (const std::string& line : lines_) text += line;
    write_text(path, text);
  }
  void note(std::string_view name, uint64_t calls, uint64_t failures) {
    if (calls > 0) lines_.insert(fmt::format("{} {}\n", name, calls > failures ? "succeeded" : "failed"));
  }

 private:
  std::set<std::string> lines_;
};

/// GoogleTest owns it.
CommandsRun& commands_run = *static_cast<CommandsRun*>(testing::AddGlobalTestEnvironment(new CommandsRun));

}  // namespace

void note_commands_run(const CommandTable& commands) {
  for (const RegisteredCommand& command : commands.all())
    commands_run.note(command.name, command.stats.calls, command.stats.failed);
}

void note_commands_run(Requester& server) {
  constexpr std::string_view kPrefix = "cmdstat_";
  const std::string stats = server.query("INFO commandstats").text;
  for (std::string_view line : split(stats, '\n')) {
    if (!line.starts_with(kPrefix)) continue;
    line.remove_prefix(kPrefix.size());
    const auto count_after = [line](std::string_view label) {
      return std::stoull(std::string(line.substr(line.find(label) + label.size())));
    };
    commands_run.note(line.substr(0, line.find(':')), count_after(":calls="), count_after(",failed_calls="));
  }
}

}  // namespace dunlin
