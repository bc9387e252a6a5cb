#pragma once

namespace dunlin {

class CommandTable;

/// Adds the commands that need nothing but a Call.
void add_data_commands(CommandTable& table);

}  // namespace dunlin
