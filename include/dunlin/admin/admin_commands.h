#pragma once

#include "dunlin/engine/command_table.h"

/// The administrative commands that keep no state of their own.
namespace dunlin {

void add_command_commands(CommandTable& table);
void add_lolwut_command(CommandTable& table);

}  // namespace dunlin
