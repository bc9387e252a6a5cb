#include "dunlin/acl/command_guards.h"

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"
#include "dunlin/engine/call.h"

namespace dunlin {

CommandGuards::CommandGuards(const Parts& parts) {
  const auto rename = [&commands = parts.commands](std::span<const std::string> words) -> Status {
    if (words.size() != 2) return Error("wrong number of arguments");
    return commands.rename(words[0], words[1]);
  };
  parts.config.add_directive("rename-command", rename, {}, kSecret);  // a new name serves as a password
  listeners_.add(parts.events.unknown_command, [this](Call& call) { drop_if_http(call); });
}

/// A web page can make a browser send a request to this port, whose body would then be read as commands.
void CommandGuards::drop_if_http(Call& call) {
  constexpr int64_t kWarningIntervalMillis = 60'000;
  Client& client = call.client();
  if (!client.link || (!call.is(0, "POST") && !call.is(0, "Host:"))) return;
  if (call.now() >= next_warning_) {
    next_warning_ = call.now() + kWarningIntervalMillis;
    log::warning(
        "Dropped the connection from {}, which spoke HTTP. A web page may be trying to make a browser send "
        "commands to this port.",
        client.link->peer_address());
  }
  client.close();
}

}  // namespace dunlin
