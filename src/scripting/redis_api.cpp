#include "dunlin/scripting/redis_api.h"

#include <algorithm>

#include "dunlin/base/log.h"
#include "dunlin/base/version.h"
#include "dunlin/engine/write_feed.h"
#include "dunlin/scripting/conversion.h"
#include "dunlin/scripting/debug_session.h"
#include "dunlin/scripting/lua_internals.h"
#include "dunlin/scripting/lua_support.h"
#include "dunlin/scripting/read_only.h"
#include "dunlin/scripting/sha1.h"

namespace dunlin::scripting {
namespace {

ScriptRunner& runner_of(lua_State* lua) {
  return *static_cast<ScriptRunner*>(lua_touserdata(lua, lua_upvalueindex(1)));
}

/// Makes the arguments the words of a command. Returns what is wrong with them, or nothing.
std::string_view gather_words(lua_State* lua, ScriptRunner::Words& words) {
  const int count = lua_gettop(lua);
  if (count == 0) return "ERR Please specify at least one argument for this redis lib call";
  words.views.clear();
  words.numbers.clear();
  words.numbers.reserve(count);  // views point into it
  for (int index = 1; index <= count; ++index) {
    const int type = lua_type(lua, index);
    if (type == LUA_TSTRING) {
      words.views.push_back(text_at(lua, index));
    } else if (type == LUA_TNUMBER) {
      // Lua's own text would keep only 14 digits. Adding 0 turns -0 into 0.
      words.views.push_back(words.numbers.emplace_back(lua_tonumber(lua, index) + 0.0));
    } else {
      return "ERR Lua redis lib command arguments must be strings or integers";
    }
  }
  return {};
}

/// Pushes the command's reply, and tells whether it is an error.
bool push_command_reply(lua_State* lua) {
  ScriptRunner& runner = runner_of(lua);
  if (const std::string_view problem = gather_words(lua, runner.words()); !problem.empty()) {
    push_error_table(lua, problem);
    return true;
  }
  const std::string_view reply = runner.call_command();
  push_reply(lua, reply);
  return reply.starts_with('-');
}

int redis_call(lua_State* lua) { return push_command_reply(lua) ? lua_error(lua) : 1; }

int redis_pcall(lua_State* lua) {
  push_command_reply(lua);
  return 1;
}

int redis_acl_check_cmd(lua_State* lua) {
  ScriptRunner& runner = runner_of(lua);
  if (const std::string_view problem = gather_words(lua, runner.words()); !problem.empty())
    raise_reply(lua, problem);
  std::string_view refusal;
  if (const auto permitted = runner.is_permitted()) {
    lua_pushboolean(lua, *permitted ? 1 : 0);
  } else {
    refusal = formatted(lua, "{}", permitted.error().message());
  }
  if (!refusal.empty()) raise_reply(lua, refusal);
  return 1;
}

int redis_setresp(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_reply(lua, "ERR redis.setresp() requires one argument.");
  const lua_Integer version = lua_tointeger(lua, 1);
  if (version != 2 && version != 3) raise_reply(lua, "ERR RESP version must be 2 or 3.");
  runner_of(lua).set_protocol(static_cast<Protocol>(version));
  return 0;
}

int redis_set_repl(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_reply(lua, "ERR redis.set_repl() requires one argument.");
  const lua_Integer targets = lua_tointeger(lua, 1);
  if (targets < 0 || targets > WriteFeed::kToAll)
    raise_reply(lua, "ERR Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE.");
  runner_of(lua).current()->feed_targets = static_cast<unsigned>(targets);
  return 0;
}

int redis_sha1hex(lua_State* lua) {
  if (lua_gettop(lua) != 1) raise_reply(lua, "ERR wrong number of arguments");
  push_text(lua, Sha1Text(text_at(lua, 1)).view());
  return 1;
}

/// If the arguments are not one string, pushes the error that stands in for the reply.
bool takes_one_string(lua_State* lua) {
  if (lua_gettop(lua) == 1 && lua_type(lua, 1) == LUA_TSTRING) return true;
  push_error_table(lua, "ERR wrong number or type of arguments");
  return false;
}

int redis_error_reply(lua_State* lua) {
  if (!takes_one_string(lua)) return 1;
  const std::string_view message = lua_tostring(lua, 1);
  push_error_table(lua, message.substr(message.starts_with('-') ? 1 : 0));
  return 1;
}

int redis_status_reply(lua_State* lua) {
  if (takes_one_string(lua)) enclose(lua, "ok");
  return 1;
}

int redis_log(lua_State* lua) {
  const int count = lua_gettop(lua);
  if (count < 2) raise_reply(lua, "ERR redis.log() requires two arguments or more.");
  if (lua_isnumber(lua, 1) == 0) raise_reply(lua, "ERR First argument must be a number (log level).");
  const lua_Integer number = lua_tointeger(lua, 1);
  if (number < 0 || number > static_cast<int>(log::Level::kWarning))
    raise_reply(lua, "ERR Invalid log level.");
  const auto level = static_cast<log::Level>(number);
  if (!log::enabled(level)) return 0;
  constexpr size_t kMaxPart = 1024;
  std::string& line = Interpreter::of(lua).scratch();
  std::string_view separator;
  for (int index = 2; index <= count; ++index) {
    if (lua_isstring(lua, index) != 0)
      line.append(std::exchange(separator, " ")).append(text_at(lua, index).substr(0, kMaxPart));
  }
  log::write(level, line);
  return 0;
}

/// Effects are always what is replicated.
int redis_replicate_commands(lua_State* lua) {
  lua_pushboolean(lua, 1);
  return 1;
}

int redis_breakpoint(lua_State* lua) {
  DebugSession* session = runner_of(lua).current()->script.session;
  if (session) session->stop_at_next_line();
  lua_pushboolean(lua, session ? 1 : 0);
  return 1;
}

int redis_debug(lua_State* lua) {
  if (DebugSession* session = runner_of(lua).current()->script.session) session->log_arguments(lua);
  return 0;
}

void add_functions(lua_State* lua, ScriptRunner& runner, std::span<const luaL_Reg> functions) {
  for (const auto& [name, function] : functions) {
    lua_pushlightuserdata(lua, &runner);
    lua_pushcclosure(lua, function, 1);
    lua_setfield(lua, -2, name);
  }
}

void set_constant(lua_State* lua, const char* name, lua_Integer value) {
  lua_pushinteger(lua, value);
  lua_setfield(lua, -2, name);
}

void set_version(lua_State* lua, RedisVersion version) {
  push_text(lua, version.text());
  lua_setfield(lua, -2, "REDIS_VERSION");
  set_constant(lua, "REDIS_VERSION_NUM", version.number());
}

void add_script_api(lua_State* lua, ScriptRunner& runner) {
  constexpr luaL_Reg kFunctions[] = {
      {"call", redis_call},
      {"pcall", redis_pcall},
      {"acl_check_cmd", redis_acl_check_cmd},
      {"setresp", redis_setresp},
      {"set_repl", redis_set_repl},
      {"sha1hex", redis_sha1hex},
      {"error_reply", redis_error_reply},
      {"status_reply", redis_status_reply},
  };
  add_functions(lua, runner, kFunctions);
  set_constant(lua, "REPL_NONE", 0);
  set_constant(lua, "REPL_AOF", WriteFeed::kToLog);
  set_constant(lua, "REPL_REPLICA", WriteFeed::kToReplicas);
  set_constant(lua, "REPL_SLAVE", WriteFeed::kToReplicas);
  set_constant(lua, "REPL_ALL", WriteFeed::kToAll);
}

}  // namespace

void push_basic_redis_api(lua_State* lua) {
  lua_pushcfunction(lua, redis_log);
  enclose(lua, "log");
  for (lua_Integer level = 0; const char* name : {"LOG_DEBUG", "LOG_VERBOSE", "LOG_NOTICE", "LOG_WARNING"})
    set_constant(lua, name, level++);
  set_version(lua, RedisVersion::compatible());
}

void show_redis_version(Interpreter& interpreter, RedisVersion version) {
  lua_State* lua = interpreter.state();
  Interpreter::push_global(lua, "redis");
  lua_pushliteral(lua, "REDIS_VERSION_NUM");
  lua_rawget(lua, -2);
  const bool is_stale = lua_tointeger(lua, -1) != version.number();
  lua_pop(lua, 1);
  if (is_stale) {
    set_locked(lua, -1, false);
    set_version(lua, version);
    set_locked(lua, -1, true);
  }
  lua_pop(lua, 1);
}

std::unique_ptr<Interpreter> make_interpreter(ScriptRunner& runner, ScriptKind kind) {
  auto interpreter = std::make_unique<Interpreter>(runner.memory_limit());
  lua_State* lua = interpreter->state();
  if (!runner.has_deprecated_api()) {
    for (const char* name : {"getfenv", "setfenv"}) {
      lua_pushnil(lua);
      interpreter->set_global(name);
    }
  }
  push_basic_redis_api(lua);
  add_script_api(lua, runner);
  if (kind == ScriptKind::kEval) {
    constexpr luaL_Reg kEvalOnly[] = {{"replicate_commands", redis_replicate_commands},
                                      {"breakpoint", redis_breakpoint},
                                      {"debug", redis_debug}};
    add_functions(lua, runner, kEvalOnly);
  }
  make_read_only(lua);
  lua_pushvalue(lua, -1);
  interpreter->set_global("server");  // Valkey's name for it
  interpreter->set_global("redis");
  return interpreter;
}

}  // namespace dunlin::scripting
