#include "dunlin/scripting/library_compiler.h"

#include "dunlin/scripting/lua_support.h"
#include "dunlin/scripting/read_only.h"
#include "dunlin/scripting/redis_api.h"

namespace dunlin::scripting {
namespace {

constexpr int64_t kLoadMicros = 500'000;
/// Keys of Lua's registry: the globals while a library loads, and at other times. Functions keep the
/// environment that they were made in, so the one table of globals is refilled from either.
constexpr const char* kLoadingGlobals = "loading globals";
constexpr const char* kRunningGlobals = "running globals";

/// The arguments of redis.register_function(). The texts are views of values on the stack.
struct Registration {
  std::optional<std::string_view> name;
  std::optional<std::string_view> description;
  unsigned flags = 0;
  /// Its place on the stack.
  int callback = 0;
};

void require(lua_State* lua, bool holds, std::string_view problem) {
  if (!holds) raise_reply(lua, formatted(lua, "ERR {}", problem));
}

std::string_view required_text(lua_State* lua, int index, std::string_view what) {
  if (lua_isstring(lua, index) == 0)
    raise_reply(lua, formatted(lua, "ERR {} redis.register_function must be a string", what));
  return text_at(lua, index);
}

/// Copies the value on top to `slot`, and returns that.
int keep_at(lua_State* lua, int slot) {
  lua_pushvalue(lua, -1);
  lua_replace(lua, slot);
  return slot;
}

unsigned read_function_flags(lua_State* lua) {
  require(lua, lua_istable(lua, -1),
          "flags argument to redis.register_function must be a table representing function flags");
  unsigned flags = 0;
  int index = 1;
  for (lua_rawgeti(lua, -1, index); !lua_isnil(lua, -1); lua_rawgeti(lua, -1, ++index)) {
    const unsigned flag = script_flag_named(to_lower(text_at(lua, -1)));
    require(lua, flag != 0, "unknown flag given");
    flags |= flag;
    lua_pop(lua, 1);
  }
  lua_pop(lua, 1);
  return flags;
}

Registration read_named_arguments(lua_State* lua) {
  require(lua, lua_istable(lua, 1),
          "calling redis.register_function with a single argument is only applicable to Lua table "
          "(representing named arguments).");
  enum Slot : int { kNameSlot = 2, kDescriptionSlot, kCallbackSlot };
  lua_settop(lua, kCallbackSlot);
  Registration registration;
  for (lua_pushnil(lua); lua_next(lua, 1) != 0; lua_pop(lua, 1)) {
    require(lua, lua_isstring(lua, -2) != 0,
            "named argument key given to redis.register_function is not a string");
    const auto is = [key = text_at(lua, -2)](std::string_view name) {
      return equals_ignoring_case(key, name);
    };
    if (is("function_name")) {
      registration.name = required_text(lua, keep_at(lua, kNameSlot), "function_name argument given to");
    } else if (is("description")) {
      registration.description =
          required_text(lua, keep_at(lua, kDescriptionSlot), "description argument given to");
    } else if (is("flags")) {
      registration.flags = read_function_flags(lua);
    } else {
      require(lua, is("callback"), "unknown argument given to redis.register_function");
      require(lua, lua_isfunction(lua, -1),
              "callback argument given to redis.register_function must be a function");
      registration.callback = keep_at(lua, kCallbackSlot);
    }
  }
  require(lua, registration.name.has_value(), "redis.register_function must get a function name argument");
  require(lua, registration.callback != 0, "redis.register_function must get a callback argument");
  return registration;
}

Registration read_registration(lua_State* lua) {
  if (lua_gettop(lua) == 1) return read_named_arguments(lua);
  require(lua, lua_gettop(lua) == 2, "wrong number of arguments to redis.register_function");
  Registration registration{.name = required_text(lua, 1, "first argument to"), .callback = 2};
  require(lua, lua_isfunction(lua, 2), "second argument to redis.register_function must be a function");
  return registration;
}

}  // namespace

LibraryCompiler::LibraryCompiler(ScriptRunner& runner)
    : interpreter_(make_interpreter(runner, ScriptKind::kFunction)) {
  lua_State* lua = interpreter_->state();
  interpreter_->save_globals(kRunningGlobals);

  push_basic_redis_api(lua);
  lua_pushlightuserdata(lua, this);
  lua_pushcclosure(lua, register_function, 1);
  lua_setfield(lua, -2, "register_function");
  forbid_missing_fields(lua);
  make_read_only(lua);
  enclose(lua, "redis");
  lua_getfield(lua, -1, "redis");
  lua_setfield(lua, -2, "server");
  lua_setfield(lua, LUA_REGISTRYINDEX, kLoadingGlobals);
}

Result<Library> LibraryCompiler::compile(std::string_view source, const LibraryHeader& header,
                                         bool is_timed) {
  const auto chunk = interpreter_->compile(header.body, "@user_function");
  if (!chunk) return Error::format("ERR Error compiling function: {}", chunk.error().message());
  Library library{.name = header.name, .source = std::string(source)};
  loading_ = &library;
  copied_bytes_ = 0;
  const auto failure = run_to_register(*chunk, is_timed);
  loading_ = nullptr;
  if (failure) return Error::format("ERR Error registering functions: {}", failure->message);
  if (library.functions.empty()) return Error("ERR No functions registered");
  return library;
}

std::optional<ScriptFailure> LibraryCompiler::run_to_register(const LuaFunction& chunk, bool is_timed) {
  const TimeBudget budget(kLoadMicros);
  interpreter_->load_globals(kLoadingGlobals);
  chunk.push();
  auto failure =
      interpreter_->call(0, [&] { return is_timed && budget.spent() ? "ERR FUNCTION LOAD timeout" : ""; });
  interpreter_->finish(chunk);
  interpreter_->load_globals(kRunningGlobals);
  return failure;
}

int LibraryCompiler::register_function(lua_State* lua) {
  auto& self = *static_cast<LibraryCompiler*>(lua_touserdata(lua, lua_upvalueindex(1)));
  Library* library = self.loading_;
  if (!library) raise_reply(lua, "ERR redis.register_function can only be called on FUNCTION LOAD command");
  const auto [name, description, flags, callback] = read_registration(lua);
  if (!is_valid_name(*name)) raise_reply(lua, kInvalidName.text);
  const bool is_new = !library->functions.contains(to_lower(*name));
  require(lua, is_new, "Function already exists in the library");
  self.copied_bytes_ += 2 * name->size() + description.value_or("").size();
  if (self.copied_bytes_ > self.interpreter_->buffer_limit()) Interpreter::raise_out_of_memory(lua);
  lua_pushvalue(lua, callback);
  LuaFunction code(lua);  // the last step that can raise an error
  library->functions.emplace(
      to_lower(*name),
      Function{std::string(*name), std::optional<std::string>(description), flags, std::move(code)});
  return 0;
}

}  // namespace dunlin::scripting
