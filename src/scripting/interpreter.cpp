#include "dunlin/scripting/interpreter.h"

#include <algorithm>
#include <utility>

#include "dunlin/base/memory.h"
#include "dunlin/base/random.h"
#include "dunlin/scripting/conversion.h"
#include "dunlin/scripting/lua_internals.h"
#include "dunlin/scripting/lua_libraries.h"
#include "dunlin/scripting/lua_support.h"
#include "dunlin/scripting/read_only.h"

namespace dunlin::scripting {
namespace {

/// What stays at the bottom of the main thread's stack.
enum FixedSlot : int { kGlobals = 1, kCjson, kErrorHandler };
constexpr int kLastFixedSlot = kErrorHandler;

/// In the registry, for other threads.
constexpr const char* kGlobalsKey = "globals";

constexpr int kInstructionsPerCheck = 1000;
/// A prime, so that it does not keep step with a loop.
constexpr unsigned kResumptionsPerCheck = 61;
/// The most stack slots that one Lua function uses.
constexpr int kLargestFrame = 256;
constexpr size_t kKeptScratchSize = size_t{256} << 10;

/// The size at which a heap that had `live_bytes` is worth a full collection. Lua's own collector starts at
/// double, but takes steps of a fixed size and so falls far behind a script that makes big strings.
size_t grown_size(size_t live_bytes) { return 3 * live_bytes + (size_t{1} << 20); }

/// Lua makes these strings while it recovers from an error, where nothing could catch another.
void keep_recovery_messages(lua_State* lua) {
  for (const char* message :
       {"error in error handling", "C stack overflow", "cannot resume non-suspended coroutine"}) {
    lua_pushboolean(lua, 1);
    lua_setfield(lua, LUA_REGISTRYINDEX, message);
  }
}

/// During a hook, Lua measures the running function's frame from the top of the stack, which after a call can
/// lie far below its last register. The collector would cut the stack off there.
void reserve_whole_frame(lua_State* thread) {
  const Interpreter::LimitScope lifted(thread, Interpreter::LimitScope::kLifted);
  // This fails only if thousands of values stand on the stack, which then reach past the frame anyway.
  std::ignore = lua_checkstack(thread, kLargestFrame + LUA_MINSTACK);
}

/// These take absolute indexes.
void copy_fields(lua_State* lua, int from, int to) {
  for (lua_pushnil(lua); lua_next(lua, from) != 0; lua_rawset(lua, to)) {
    lua_pushvalue(lua, -2);
    lua_insert(lua, -2);
  }
}

void clear_fields(lua_State* lua, int table) {
  for (lua_pushnil(lua); lua_next(lua, table) != 0; lua_rawset(lua, table)) {
    lua_pop(lua, 1);
    lua_pushvalue(lua, -1);
    lua_pushnil(lua);
  }
}

/// As tostring(), but runs no metamethod.
std::string_view plain_text(lua_State* lua, int index) {
  if (lua_isstring(lua, index) != 0) return text_at(lua, index);
  if (lua_isboolean(lua, index)) return lua_toboolean(lua, index) != 0 ? "true" : "false";
  return luaL_typename(lua, index);
}

}  // namespace

// The linker sends the calls of Lua's coroutine library here.
// NOLINTBEGIN(misc-use-internal-linkage)
int stock_resume(lua_State* thread, int argument_count) asm("__real_lua_resume");
int watched_resume(lua_State* thread, int argument_count) asm("__wrap_lua_resume");
// NOLINTEND(misc-use-internal-linkage)

int watched_resume(lua_State* thread, int argument_count) {
  const Interpreter::Resumption resumption(thread);
  return stock_resume(thread, argument_count);  // which catches every error
}

LuaFunction::LuaFunction(lua_State* lua)
    : lua_(Interpreter::of(lua).state(), Release{luaL_ref(lua, LUA_REGISTRYINDEX)}) {}

void LuaFunction::push() const { lua_rawgeti(lua_.get(), LUA_REGISTRYINDEX, lua_.get_deleter().reference); }

void LuaFunction::Release::operator()(lua_State* lua) const { luaL_unref(lua, LUA_REGISTRYINDEX, reference); }

Interpreter::Resumption::Resumption(lua_State* thread)
    : interpreter_(of(thread)), resumer_(std::exchange(interpreter_.running_, thread)) {
  // A script could otherwise run for ever in coroutines that each end before their first check.
  if (++interpreter_.resumptions_ % kResumptionsPerCheck == 0 || interpreter_.is_aborting())
    interpreter_.set_hook(thread, 1);
}

Interpreter::Resumption::~Resumption() {
  interpreter_.running_ = resumer_;
  if (interpreter_.is_aborting()) interpreter_.set_hook(resumer_, 1);
}

Interpreter::LimitScope::LimitScope(lua_State* thread, Kind kind)
    : interpreter_(of(thread)),
      outer_limit_(std::exchange(interpreter_.refuse_above_,
                                 kind == kLifted ? SIZE_MAX : interpreter_.buffer_limit())) {}

Interpreter::Interpreter(const int64_t& memory_limit)
    : memory_limit_(memory_limit), lua_(lua_newstate(reallocate_for_lua, this)) {
  keep_recovery_messages(lua_);
  open_standard_libraries(lua_);
  guard_metatables(lua_);

  lua_pushvalue(lua_, LUA_GLOBALSINDEX);
  forbid_missing_fields(lua_);
  push_cjson(lua_);
  lua_pushcfunction(lua_, note_error_place);

  lua_pushvalue(lua_, kCjson);
  lua_setglobal(lua_, "cjson");
  push_cmsgpack(lua_);
  lua_setglobal(lua_, "cmsgpack");
  push_struct(lua_);
  lua_setglobal(lua_, "struct");
  lua_pushvalue(lua_, kGlobals);
  make_read_only(lua_);
  lua_setfield(lua_, LUA_REGISTRYINDEX, kGlobalsKey);

  restore_settings();
  set_hook(lua_, kInstructionsPerCheck);
  settled_memory_ = memory_;
}

Interpreter::~Interpreter() { lua_close(lua_); }

Interpreter& Interpreter::of(lua_State* thread) {
  void* self = nullptr;
  lua_getallocf(thread, &self);
  return *static_cast<Interpreter*>(self);
}

void Interpreter::set_global(const char* name) {
  set_locked(lua_, kGlobals, false);
  lua_setfield(lua_, kGlobals, name);
  set_locked(lua_, kGlobals, true);
}

void Interpreter::save_globals(const char* key) {
  lua_newtable(lua_);
  copy_fields(lua_, kGlobals, lua_gettop(lua_));
  lua_setfield(lua_, LUA_REGISTRYINDEX, key);
}

void Interpreter::load_globals(const char* key) {
  lua_getfield(lua_, LUA_REGISTRYINDEX, key);
  set_locked(lua_, kGlobals, false);
  clear_fields(lua_, kGlobals);
  copy_fields(lua_, lua_gettop(lua_), kGlobals);
  set_locked(lua_, kGlobals, true);
  lua_pop(lua_, 1);
}

void Interpreter::push_global(lua_State* thread, std::string_view name) {
  lua_getfield(thread, LUA_REGISTRYINDEX, kGlobalsKey);
  push_raw_field(thread, -1, name);
  lua_remove(thread, -2);
}

Result<LuaFunction> Interpreter::compile(std::string_view source, const char* chunk_name) {
  if (const char* problem = problem_with_source(source)) return Error(problem);
  collect_if_grown();
  refuse_above_ = buffer_limit();
  const int status = luaL_loadbuffer(lua_, source.data(), source.size(), chunk_name);
  refuse_above_ = SIZE_MAX;
  if (status == 0) return LuaFunction(lua_);
  Error error{std::string(plain_text(lua_, -1))};
  lua_pop(lua_, 1);
  collect_if_grown();
  return error;
}

std::optional<ScriptFailure> Interpreter::call(int argument_count, Watchdog watchdog) {
  watchdog_ = &watchdog;
  refuse_above_ = buffer_limit();
  plan_collection(settled_memory_);
  const int status = lua_pcall(lua_, argument_count, 1, kErrorHandler);
  refuse_above_ = collect_above_ = SIZE_MAX;
  watchdog_ = nullptr;
  if (status == 0 && !is_aborting()) return std::nullopt;
  return describe_failure(status);
}

std::optional<ScriptFailure> Interpreter::call_traced(int argument_count, Watchdog watchdog, Tracer tracer) {
  tracer_ = &tracer;
  set_hook(lua_, kInstructionsPerCheck);
  auto failure = call(argument_count, watchdog);
  tracer_ = nullptr;
  set_hook(lua_, kInstructionsPerCheck);
  return failure;
}

void Interpreter::set_hook(lua_State* thread, int instructions) const {
  lua_sethook(thread, on_instructions, LUA_MASKCOUNT | (tracer_ ? LUA_MASKLINE : 0), instructions);
}

ScriptFailure Interpreter::describe_failure(int status) {
  ScriptFailure failure{.place = std::exchange(error_place_, {})};
  if (is_aborting()) {
    failure.message = std::exchange(abort_reason_, {});
  } else if (status != LUA_ERRRUN && status != LUA_ERRERR) {
    failure.message = kOutOfLuaMemory;
  } else if (!lua_istable(lua_, -1)) {
    failure.message = fmt::format("ERR {}", plain_text(lua_, -1));
  } else {
    push_raw_field(lua_, -1, "err");
    failure.message = lua_isstring(lua_, -1) != 0 ? text_at(lua_, -1) : "ERR unknown error";
    push_raw_field(lua_, -2, kCountedField);
    failure.is_counted = lua_toboolean(lua_, -1) != 0;
  }
  return failure;
}

void Interpreter::finish(const LuaFunction& function) {
  if (has_changed_settings_) {
    restore_settings();
    function.push();
    lua_pushvalue(lua_, kGlobals);
    lua_setfenv(lua_, -2);
  }
  lua_settop(lua_, kLastFixedSlot);
  free_abandoned_json_buffer();
  if (scratch_.capacity() > kKeptScratchSize) std::string().swap(scratch_);
  collect_if_grown();
}

void Interpreter::restore_settings() {
  lua_pushvalue(lua_, kGlobals);
  lua_replace(lua_, LUA_GLOBALSINDEX);
  lua_gc(lua_, LUA_GCRESTART, 0);
  lua_gc(lua_, LUA_GCSETPAUSE, LUAI_GCPAUSE);
  lua_gc(lua_, LUA_GCSETSTEPMUL, LUAI_GCMUL);
  random_state_ = thread_random().next();
  lua_pushvalue(lua_, kCjson);
  reset_cjson(lua_);
  lua_pop(lua_, 1);
  has_changed_settings_ = false;
}

void Interpreter::raise_out_of_memory(lua_State* thread) { raise_reply(thread, kOutOfLuaMemory); }

/// Lua does not collect when it is refused memory, so near the limit collections come ever sooner.
void Interpreter::plan_collection(size_t live_bytes) {
  const size_t room = refuse_above_ - std::min(live_bytes, refuse_above_);
  collect_above_ = std::min(grown_size(live_bytes), live_bytes + std::max(room / 2, refuse_above_ / 16));
}

void Interpreter::collect_if_grown() {
  const size_t near_the_limit = std::max(buffer_limit() / 2, settled_memory_ + buffer_limit() / 16);
  if (memory_ <= std::min(grown_size(settled_memory_), near_the_limit)) return;
  // Each collection only halves Lua's stack, string table and scratch buffer.
  do {
    settled_memory_ = memory_;
    lua_gc(lua_, LUA_GCCOLLECT, 0);
  } while (memory_ < settled_memory_ - settled_memory_ / 8);
  settled_memory_ = memory_;
}

void* Interpreter::reallocate_for_lua(void* self, void* block, size_t old_size, size_t size) {
  Interpreter& interpreter = *static_cast<Interpreter*>(self);
  const size_t total = interpreter.memory_ - old_size + size;
  if (size > old_size) {
    // Given null, Lua would raise the error in the thread that needs the memory, even if that is not running.
    if (total > interpreter.refuse_above_ || total < size) raise_allocation_failure(interpreter.running_);
    // It is not safe to collect here, but it is to ask for the hook at the next instruction.
    if (total > interpreter.collect_above_) interpreter.set_hook(interpreter.running_, 1);
  }
  interpreter.memory_ = total;
  if (size > 0) return block ? reallocate(block, size) : allocate(size);
  FreeBlock()(block);
  return nullptr;
}

void Interpreter::on_instructions(lua_State* thread, lua_Debug* event) {
  Interpreter& self = of(thread);
  if (event->event == LUA_HOOKLINE && !self.is_aborting()) {
    reserve_whole_frame(thread);
    const LimitScope lifted(thread, LimitScope::kLifted);
    if (const std::string_view error = (*self.tracer_)(thread, event); !error.empty())
      self.abort_reason_ = error;
  }
  if (!self.is_aborting()) self.abort_reason_ = (*self.watchdog_)();
  // Failing at every instruction from now on gets past any pcall().
  self.set_hook(thread, self.is_aborting() ? 1 : kInstructionsPerCheck);
  if (self.is_aborting()) self.raise_abort(thread);
  if (self.memory_ > self.collect_above_) {
    reserve_whole_frame(thread);
    const LimitScope lifted(thread,
                            LimitScope::kLifted);  // the collector allocates to shrink Lua's string table
    lua_gc(thread, LUA_GCCOLLECT, 0);
    self.plan_collection(self.memory_);
  }
}

/// A handler of xpcall() would run inside the hook, where nothing could stop it.
void Interpreter::raise_abort(lua_State* thread) {
  note_place(thread, 0);
  push_text(thread, abort_reason_);
  enclose(thread, "err");
  raise_past_handler(thread);
}

int Interpreter::note_error_place(lua_State* thread) {
  of(thread).note_place(thread, 1);
  return 1;
}

void Interpreter::note_place(lua_State* thread, int first_level) {
  lua_Debug frame{};
  for (int level = first_level; lua_getstack(thread, level, &frame) != 0; ++level) {
    lua_getinfo(thread, "Sl", &frame);
    if (frame.currentline <= 0) continue;
    error_place_ = fmt::format("{}:{}", frame.source, frame.currentline);
    break;
  }
}

}  // namespace dunlin::scripting
