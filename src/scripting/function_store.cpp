#include "dunlin/scripting/function_store.h"

#include <algorithm>

#include "dunlin/keyspace/keyspace.h"

namespace dunlin::scripting {
namespace {

size_t memory_of(const Library& library) {
  size_t bytes = sizeof library + library.name.size() + library.source.size();
  for (const auto& [key, function] : library.functions)
    bytes += sizeof function + 2 * key.size() + (function.description ? function.description->size() : 0);
  return bytes;
}

}  // namespace

std::vector<std::string_view> FunctionStore::sources() const {
  std::vector<std::string_view> sources;
  sources.reserve(libraries().size());
  for (const auto& [name, library] : libraries()) sources.push_back(library.source);
  return sources;
}

Status FunctionStore::restore(std::span<const std::string> sources, Policy policy) {
  if (runner_.current()) return runner_.busy_error();
  Libraries added;
  for (const std::string& source : sources) {
    const auto header = DUNLIN_TRY(parse_library_header(source));
    if (added.contains(header.name)) return Error::format("ERR Library '{}' already exists", header.name);
    if (policy == Policy::kAppend && libraries().contains(header.name))
      return Error::format("ERR Library {} already exists", header.name);
    auto library = DUNLIN_TRY(compile(source, header));
    added.emplace(header.name, std::move(library));
  }
  return install(std::move(added), policy);
}

Result<std::string> FunctionStore::load(std::string_view source, bool replace) {
  const auto header = DUNLIN_TRY(parse_library_header(source));
  if (!replace && libraries().contains(header.name))
    return Error::format("ERR Library '{}' already exists", header.name);
  auto library = DUNLIN_TRY(compile(source, header));
  Libraries added;
  added.emplace(header.name, std::move(library));
  DUNLIN_TRY(install(std::move(added), Policy::kReplace));
  return header.name;
}

Result<Library> FunctionStore::compile(std::string_view source, const LibraryHeader& header) {
  if (!contents_->compiler) contents_->compiler = std::make_unique<LibraryCompiler>(runner_);
  // What was accepted once must load again, however slow the machine is now.
  const Call* call = parts_.calls.current();
  const bool is_timed =
      call != nullptr && !parts_.state.awaits_data() && (call->client().modes & kReplaying) == 0;
  return contents_->compiler->compile(source, header, is_timed);
}

Status FunctionStore::check_function_names(const Libraries& added, Policy policy) const {
  StringSet seen;
  for (const auto& [name, library] : added) {
    for (const auto& [key, function] : library.functions) {
      const auto old = contents_->functions.find(key);
      const bool old_one_stays = old != contents_->functions.end() && policy != Policy::kFlush &&
                                 !added.contains(old->second.library->name);
      if (old_one_stays || !seen.insert(key).second)
        return Error::format("ERR Function {} already exists", function.name);
    }
  }
  return {};
}

Status FunctionStore::install(Libraries added, Policy policy) {
  DUNLIN_TRY(check_function_names(added, policy));
  while (policy == Policy::kFlush && !libraries().empty()) remove(libraries().begin()->first);
  for (const auto& [name, library] : added) remove(name);
  for (const auto& [name, library] : added) {
    contents_->bytes += memory_of(library);
    for (const auto& [key, function] : library.functions) contents_->functions[key] = {&function, &library};
  }
  contents_->libraries.merge(added);  // moves the nodes, so the addresses hold
  return {};
}

bool FunctionStore::remove(std::string_view library) {
  const auto found = contents_->libraries.find(library);
  if (found == contents_->libraries.end()) return false;
  for (const auto& [key, function] : found->second.functions) contents_->functions.erase(key);
  contents_->bytes -= memory_of(found->second);
  contents_->libraries.erase(found);
  return true;
}

void FunctionStore::clear(bool lazily) {
  auto old = std::exchange(contents_, std::make_shared<Contents>());
  const size_t functions_and_interpreter = old->functions.size() + 1;
  if (lazily && old->compiler)
    parts_.keyspace.reclaimer.free_later(std::move(old), functions_and_interpreter);
}

const Function* FunctionStore::find(std::string_view name) const {
  auto found = contents_->functions.find(name);
  if (found == contents_->functions.end()) found = contents_->functions.find(to_lower(name));
  return found == contents_->functions.end() ? nullptr : found->second.function;
}

}  // namespace dunlin::scripting
