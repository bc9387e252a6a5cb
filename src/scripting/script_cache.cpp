#include "dunlin/scripting/script_cache.h"

#include "dunlin/scripting/redis_api.h"
#include "dunlin/scripting/script_flags.h"
#include "dunlin/scripting/sha1.h"

namespace dunlin::scripting {

ScriptCache::Entry* ScriptCache::find(std::string_view sha1) {
  if (sha1.size() != Sha1Text::kSize) return nullptr;
  auto found = scripts_.find(sha1);
  if (found == scripts_.end()) found = scripts_.find(to_lower(sha1));
  return found == scripts_.end() ? nullptr : &*found;
}

Result<ScriptCache::Entry*> ScriptCache::add(std::string_view source) {
  const Sha1Text sha1(source);
  if (const auto found = scripts_.find(sha1.view()); found != scripts_.end()) return &*found;

  const auto header = DUNLIN_TRY(parse_script_header(source));
  if (!interpreter_) interpreter_ = make_interpreter(runner_, ScriptKind::kEval);
  // Passing scripts must not fill the heap, or no other could be compiled or run.
  while (passing_bytes_ > interpreter_->buffer_limit() / 8) evict_oldest();
  auto code = interpreter_->compile(header.body, "@user_script");
  if (!code) return Error::format("ERR Error compiling script (new function): {}", code.error().message());
  source_bytes_ += source.size();
  return &*scripts_
               .emplace(
                   sha1.view(),
                   Cached{.code = std::move(*code), .flags = header.flags, .source = std::string(source)})
               .first;
}

void ScriptCache::keep(Entry& entry) {
  Cached& script = entry.second;
  if (script.place_in_line) {
    line_.erase(*std::exchange(script.place_in_line, std::nullopt));
    passing_bytes_ -= script.source.size();
  }
  script.is_kept = true;
}

void ScriptCache::note_use(Entry& entry) {
  Cached& script = entry.second;
  if (script.is_kept) return;
  if (script.place_in_line) {
    line_.splice(line_.end(), line_, *script.place_in_line);
    return;
  }
  if (line_.size() >= kMaxPassingScripts) evict_oldest();
  passing_bytes_ += script.source.size();
  script.place_in_line = line_.emplace(line_.end(), entry.first);
}

void ScriptCache::evict_oldest() {
  const auto oldest = scripts_.find(line_.front());
  passing_bytes_ -= oldest->second.source.size();
  source_bytes_ -= oldest->second.source.size();
  scripts_.erase(oldest);
  line_.pop_front();
  ++evictions_;
}

size_t ScriptCache::own_memory() const {
  constexpr size_t kLinks = 2 * sizeof(void*);
  return source_bytes_ +
         scripts_.size() * (size_class(sizeof(Entry) + kLinks) + size_class(Sha1Text::kSize + 1)) +
         line_.size() * size_class(sizeof(std::string_view) + kLinks);
}

}  // namespace dunlin::scripting
