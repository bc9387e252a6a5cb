#include "dunlin/clients/redirects.h"

#include <algorithm>

#include "dunlin/config/config.h"
#include "dunlin/engine/server_state.h"

namespace dunlin {

Redirects::Redirects(const Parts& parts)
    : parts_(parts),
      gate_(parts.events.gates, [this](Call& call) { return redirect(call); }, GateOrder::kRouting) {
  static constexpr Command kCommands[] = {
      {.name = "client|capa",
       .run = with<&Redirects::declare_capabilities>,
       .arity = -3,
       .flags = kAboutConnections | kAllowBusy,
       .syntax = "capability [capability ...]",
       .summary = "Say what this client can handle: with `redirect`, a replica refers it to the primary."},
  };
  parts.commands.add(Group::kConnection, kCommands, this);
}

Status Redirects::declare_capabilities(Call& call) {
  for (size_t i = 2; i < call.size(); ++i) {
    if (!call.is(i, "redirect")) continue;  // a newer client may know more than we do
    call.client().follows_redirects = true;
    gate_.set_active(!parts_.keyspace.is_clustered);
  }
  return call.reply().ok();
}

Status Redirects::redirect(Call& call) const {
  const Client& client = call.client();
  if (!parts_.state.is_replica || !client.follows_redirects) return {};
  const uint32_t for_primary = client.reads_from_replica ? uint32_t{kWrite} : kWrite | kReadOnly;
  if ((call.flags() & for_primary) == 0) return {};
  std::string primary = parts_.config.text_of("replicaof");
  std::ranges::replace(primary, ' ', ':');
  return Error::format("REDIRECT {}", primary);
}

}  // namespace dunlin
