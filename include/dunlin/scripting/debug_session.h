#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "dunlin/base/clock.h"
#include "dunlin/scripting/debug_listing.h"
#include "dunlin/scripting/script_runner.h"

namespace dunlin::scripting {

/// One script under the debugger: where it stops, and what the user may ask there.
class DebugSession {
 public:
  DebugSession(ScriptRunner& runner, DebugChannel& channel, std::string_view source);

  /// False once the user has gone. The script then runs on like any other.
  bool is_attached() const { return is_attached_; }

  /// Before each line. Returns an error to end the script with, or nothing.
  std::string_view on_line(lua_State* thread, lua_Debug* frame);
  /// Around each of the script's commands.
  void on_command(Args words);
  void on_reply(std::string_view bytes);
  /// redis.breakpoint() and redis.debug().
  void stop_at_next_line() { is_stop_requested_ = true; }
  void log_arguments(lua_State* lua);

 private:
  /// What ends a stop: the error to end the script with, or an empty text to go on.
  using Verdict = std::optional<std::string_view>;

  std::string_view reason_to_stop(bool is_in_script) const;
  std::string_view converse(lua_State* thread);
  Verdict obey(lua_State* thread, std::string_view name, Args words);
  void restart_timer();
  void show(std::string_view tag, std::string text);

  void print_locals(lua_State* thread);
  void print_variable(lua_State* thread, std::string_view name);
  void trace(lua_State* thread);
  void evaluate(lua_State* thread, const std::string& code);
  void call_command(Args words);
  void set_max_length(Args words);

  ScriptRunner& runner_;
  DebugChannel& channel_;
  DebugListing listing_;
  size_t max_length_ = 256;
  /// When running without a stop begins to look like an endless loop.
  Ticks overdue_at_ = 0;
  bool is_attached_ = true;
  bool is_stepping_ = true;
  bool is_stop_requested_ = false;
  /// Lua code that runs meanwhile is the user's `eval`.
  bool is_stopped_ = false;
};

}  // namespace dunlin::scripting
