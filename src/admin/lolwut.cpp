#include "dunlin/admin/admin_commands.h"
#include "dunlin/base/version.h"
#include "dunlin/engine/call.h"

namespace dunlin {
namespace {

constexpr std::string_view kWadingDunlin = R"art(
              .--.
    ______.--'  o \____
    `-.  ===      /    `
       `-.####__.'
          |  |
  ~~~~~~~~|~~|~~~~~~~~~~~~
)art";

Status lolwut(Call& call) {
  if (call.size() >= 3 && call.is(1, "VERSION")) {
    DUNLIN_TRY(call.integer(2));
  }
  return call.reply().verbatim(fmt::format("{}\nDunlin ver. {}, for Redis ver. {}\n", kWadingDunlin,
                                           dunlin_version(), kCompatibleVersion));
}

}  // namespace

void add_lolwut_command(CommandTable& table) {
  static constexpr Command kCommands[] = {
      {.name = "lolwut",
       .run = lolwut,
       .arity = -1,
       .flags = kReadOnly | kFast,
       .syntax = "[VERSION version]",
       .summary = "Draw a dunlin, and tell the version."},
  };
  table.add(Group::kServer, kCommands);
}

}  // namespace dunlin
