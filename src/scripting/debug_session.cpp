#include "dunlin/scripting/debug_session.h"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "dunlin/base/fork.h"
#include "dunlin/scripting/debug_text.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"

namespace dunlin::scripting {
namespace {

constexpr size_t kShortestMaxLength = 60;
/// What `maxlen 0` stands for, since tables that share others have no end.
constexpr size_t kLongestMaxLength = 8 << 20;
constexpr int64_t kUsualPatienceMillis = 5000;

constexpr std::string_view kDebuggerHelp[] = {
    "Redis Lua debugger help:",
    "[h]elp               Print these lines.",
    "[s]tep, [n]ext       Run one line.",
    "[c]ontinue           Run until a breakpoint or the end.",
    "[l]ist [line] [ctx]  Print ctx lines on each side of a line; 0 is the current one.",
    "[w]hole              Print the whole script.",
    "[p]rint              Print the locals of the current function.",
    "[p]rint <var>        Print a local of this function or a caller, or KEYS or ARGV.",
    "[b]reak              Print the breakpoints.",
    "[b]reak <line> ...   Set breakpoints; -<line> clears one, and 0 clears all.",
    "[t]race              Print the calls that led here.",
    "[e]val <code>        Run Lua code, which does not see the script's locals.",
    "[r]edis <cmd>        Run a command as the script would.",
    "[m]axlen [len]       Cut replies and values at len bytes; 0 for the most.",
    "[a]bort              End the script here. In sync mode its writes stay.",
    "",
    "In a script:",
    "redis.debug(...)     Print values here.",
    "redis.breakpoint()   Stop before the next line.",
};

bool is_in_user_script(const lua_Debug& frame) { return std::string_view(frame.source) == "@user_script"; }

/// Lua calls the other slots "(*temporary)".
bool is_named_local(std::string_view name) { return !name.starts_with("(*"); }

/// Runs `code` as an expression, or else as statements. Its result or error is then the only value of
/// `thread`.
bool run_typed_code(lua_State* thread, const std::string& code) {
  const Interpreter::LimitScope enforced(thread, Interpreter::LimitScope::kEnforced);
  const auto load = [thread](const std::string& source) {
    lua_settop(thread, 0);
    return luaL_loadbuffer(thread, source.data(), source.size(), "@ldb_eval") == 0;
  };
  return (load("return " + code) || load(code)) && lua_pcall(thread, 0, 1, 0) == 0;
}

}  // namespace

DebugSession::DebugSession(ScriptRunner& runner, DebugChannel& channel, std::string_view source)
    : runner_(runner), channel_(channel), listing_(channel, source) {
  restart_timer();
}

void DebugSession::restart_timer() {
  const int64_t millis = runner_.busy_after_millis() > 0 ? runner_.busy_after_millis() : kUsualPatienceMillis;
  overdue_at_ = read_ticks() + micros_to_ticks(std::min<int64_t>(millis, INT32_MAX) * 1000);
}

std::string_view DebugSession::on_line(lua_State* thread, lua_Debug* frame) {
  if (!is_attached_) return {};
  if (is_stopped_) return read_ticks() < overdue_at_ ? "" : "ERR script aborted, since eval took too long";
  lua_getinfo(thread, "Sl", frame);
  const bool is_in_script = is_in_user_script(*frame);
  if (is_in_script) listing_.current_line = frame->currentline;
  const std::string_view reason = reason_to_stop(is_in_script);
  if (reason.empty()) return {};

  channel_.say(fmt::format("* Stopped at {}, stop reason = {}", listing_.current_line, reason));
  listing_.show_line(listing_.current_line);
  is_stopped_ = is_stepping_ = true;
  const std::string_view error = converse(thread);
  is_stopped_ = is_stop_requested_ = false;
  return error;
}

std::string_view DebugSession::reason_to_stop(bool is_in_script) const {
  if (is_in_script && is_stop_requested_) return "redis.breakpoint() called";
  if (is_in_script && listing_.has_breakpoint(listing_.current_line)) return "break point";
  if (is_in_script && is_stepping_) return "step over";
  return read_ticks() < overdue_at_ ? "" : "timeout reached, infinite loop?";
}

std::string_view DebugSession::converse(lua_State* thread) {
  for (channel_.end_answer(); channel_.flush(); channel_.end_answer()) {
    const auto command = channel_.receive();
    if (!command) {
      channel_.say("<error> " + command.error().message());
      return "ERR protocol error";
    }
    if (command->empty()) break;
    restart_timer();
    const std::vector<std::string_view> words(command->begin() + 1, command->end());
    if (const Verdict verdict = obey(thread, to_lower(command->front()), words)) return *verdict;
    if (Interpreter::of(thread).is_aborting()) return {};
  }
  if (is_forked_child()) _exit(EXIT_SUCCESS);  // nobody could see the rest
  is_attached_ = is_stepping_ = false;
  return {};
}

DebugSession::Verdict DebugSession::obey(lua_State* thread, std::string_view name, Args words) {
  const auto is = [name](std::string_view full) { return name == full || name == full.substr(0, 1); };
  if (is("abort")) return "ERR script aborted for user request";
  if (is("step") || is("next") || is("continue")) {
    is_stepping_ = !is("continue");
    return "";
  }
  if (is("help")) {
    for (const std::string_view line : kDebuggerHelp) channel_.say(std::string(line));
  } else if (is("list")) {
    listing_.list(words);
  } else if (is("whole")) {
    listing_.show_all();
  } else if (is("break")) {
    listing_.edit_breakpoints(words);
  } else if (is("print")) {
    words.size() == 1 ? print_variable(thread, words[0]) : print_locals(thread);
  } else if (is("trace")) {
    trace(thread);
  } else if (is("eval")) {
    evaluate(thread, join(words, " "));
  } else if (is("redis") && !words.empty()) {
    call_command(words);
  } else if (is("maxlen")) {
    set_max_length(words);
  } else {
    channel_.say("<error> Unknown Redis Lua debugger command or wrong number of arguments.");
  }
  return std::nullopt;
}

void DebugSession::show(std::string_view tag, std::string text) {
  text.insert(0, tag);
  if (text.size() > max_length_) text.replace(max_length_, std::string::npos, " ...");
  channel_.note(std::move(text));
}

void DebugSession::on_command(Args words) {
  if (is_stepping_) channel_.note("<redis> " + describe_command(words, kLongestMaxLength));
}

void DebugSession::on_reply(std::string_view bytes) {
  if (!is_stepping_) return;
  if (bytes.starts_with('-')) channel_.note(fmt::format("<error> {}", trim(bytes)));
  show("<reply> ", describe_reply(bytes, max_length_));
}

void DebugSession::log_arguments(lua_State* lua) {
  if (!is_attached_) return;
  const Interpreter::LimitScope lifted(lua, Interpreter::LimitScope::kLifted);
  std::string line = fmt::format("<debug> line {}: ", listing_.current_line);
  for (int index = 1; index <= lua_gettop(lua) && line.size() < kLongestMaxLength; ++index)
    line.append(index > 1 ? ", " : "").append(describe_value(lua, index, kLongestMaxLength));
  channel_.note(std::move(line));
}

void DebugSession::print_locals(lua_State* thread) {
  lua_Debug frame{};
  lua_getstack(thread, 0, &frame);
  bool has_any = false;
  for (int slot = 1; const char* name = lua_getlocal(thread, &frame, slot); ++slot, lua_pop(thread, 1)) {
    if (!is_named_local(name)) continue;
    show(fmt::format("<value> {} = ", name), describe_value(thread, lua_gettop(thread), max_length_));
    has_any = true;
  }
  if (!has_any) channel_.say("No local variables in the current context.");
}

void DebugSession::print_variable(lua_State* thread, std::string_view name) {
  lua_Debug frame{};
  int found = 0;
  for (int level = 0; found == 0 && lua_getstack(thread, level, &frame) != 0; ++level) {
    // Of several with one name, the last hides the others.
    for (int slot = 1; const char* local = lua_getlocal(thread, &frame, slot); ++slot, lua_pop(thread, 1)) {
      if (local == name) found = slot;
    }
  }
  if (found != 0) {
    lua_getlocal(thread, &frame, found);
  } else if (name == "KEYS" || name == "ARGV") {
    Interpreter::push_global(thread, name);
  } else {
    channel_.say("No such variable.");
    return;
  }
  show("<value> ", describe_value(thread, lua_gettop(thread), max_length_));
  lua_pop(thread, 1);
}

void DebugSession::trace(lua_State* thread) {
  lua_Debug frame{};
  for (int level = 0; lua_getstack(thread, level, &frame) != 0; ++level) {
    lua_getinfo(thread, "Snl", &frame);
    if (!is_in_user_script(frame)) continue;
    const char* unnamed = frame.linedefined == 0 ? "top level" : "a function";
    channel_.say(fmt::format("{} {}:", level == 0 ? "In" : "From", frame.name ? frame.name : unnamed));
    listing_.show_line(frame.currentline);
  }
}

void DebugSession::evaluate(lua_State* thread, const std::string& code) {
  if (const char* problem = problem_with_source(code)) {
    channel_.say(fmt::format("<error> {}", problem));
    return;
  }
  // The stopped thread is inside its hook, where nothing could end an endless loop.
  lua_State* own = lua_newthread(thread);
  const Interpreter::Resumption resumption(own);
  if (run_typed_code(own, code)) {
    show("<retval> ", describe_value(own, 1, max_length_));
  } else {
    if (lua_istable(own, 1)) push_raw_field(own, 1, "err");
    show("<error> ", lua_isstring(own, -1) != 0 ? std::string(text_at(own, -1).substr(0, max_length_))
                                                : describe_value(own, 1, max_length_));
  }
  lua_pop(thread, 1);
}

void DebugSession::call_command(Args words) {
  runner_.words().views.assign(words.begin(), words.end());
  runner_.call_command();
}

void DebugSession::set_max_length(Args words) {
  if (words.size() == 1) {
    const int64_t wanted = parse_integer(words[0]).value_or(0);
    max_length_ =
        wanted <= 0 ? kLongestMaxLength : std::clamp<size_t>(wanted, kShortestMaxLength, kLongestMaxLength);
  }
  channel_.say(fmt::format("<value> replies are truncated at {} bytes.", max_length_));
}

}  // namespace dunlin::scripting
