#pragma once

#include "dunlin/engine/authority.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"

namespace dunlin {

using ClientCommandParts = Uses<CommandTable>;
using ClientControlParts = Uses<Authority, Blocking, CallStack, ClientList, CommandTable, Pauses>;

/// CLIENT, with the subcommands that name and describe a connection.
void add_client_commands(const ClientCommandParts& parts);
/// Those that list, pause, unblock and close connections.
void add_client_control_commands(const ClientControlParts& parts);

}  // namespace dunlin
