#pragma once

namespace dunlin {

class Engine;

/// The administrative commands that keep no state of their own.
void add_client_commands(Engine& engine);
void add_client_control_commands(Engine& engine);
void add_command_commands(Engine& engine);
void add_lolwut_command(Engine& engine);

}  // namespace dunlin
