#pragma once

#include "dunlin/engine/authority.h"
#include "dunlin/engine/blocking.h"
#include "dunlin/engine/call_stack.h"
#include "dunlin/engine/client.h"
#include "dunlin/engine/command_table.h"
#include "dunlin/engine/parts.h"
#include "dunlin/engine/pauses.h"

namespace dunlin {

using ClientCommandParts = Uses<ClientList, CommandTable>;
/// The administrative commands that keep no state of their own.
void add_client_commands(const ClientCommandParts& parts);
using ClientControlParts = Uses<Authority, Blocking, CallStack, ClientList, CommandTable, Pauses>;
void add_client_control_commands(const ClientControlParts& parts);
void add_command_commands(CommandTable& table);
void add_lolwut_command(CommandTable& table);

}  // namespace dunlin
