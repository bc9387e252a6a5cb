#include "dunlin/json_commands/workspace.h"

#include "dunlin/json/builder.h"
#include "dunlin/json/parse.h"

namespace dunlin::json {
namespace {

constexpr size_t kLongestCachedPath = 128;

}  // namespace

Result<const Path*> Workspace::path(std::string_view text) {
  CachedPath& cached = cache_[std::hash<std::string_view>()(text) % cache_.size()];
  if (cached.path && equal_bytes(cached.text, text)) return &*cached.path;
  Path parsed = DUNLIN_TRY(Path::parse(text));
  // A pattern may hold megabytes.
  if (text.size() > kLongestCachedPath || parsed.has_patterns()) return &uncached_.emplace(std::move(parsed));
  cached.text = text;
  return &cached.path.emplace(std::move(parsed));
}

Result<Value> Workspace::parse(std::string_view text) {
  input_.truncate(0);
  // The most frequent operand needs no parser.
  if (const auto integer = parse_integer(text)) {
    Builder(input_).number(*integer);
    return Value(input_.data());
  }
  return parse_text(text, input_);
}

Result<std::span<const Value>> Workspace::select(const Path& path, Value root) {
  values_.clear();
  DUNLIN_TRY(path.select(root, values_));
  return std::span<const Value>(values_);
}

Printer Workspace::printer(const Style& style) {
  // No stored byte makes more than six of text.
  constexpr size_t kAlwaysAllowed = 512 << 20;
  output_.truncate(0);
  return Printer(output_, style, kAlwaysAllowed + 6 * used_memory());
}

Status Workspace::reply(Call& call, const Printer& printer) const {
  if (printer.overflowed()) return Error("ERR the reply would be too large");
  return call.reply().bulk(output_.view());
}

void Workspace::end_call() {
  uncached_.reset();
  input_.clear();
  output_.clear();
  matches.clear();
  clear_for_reuse(values_);
  clear_for_reuse(results);
}

Error no_such_path(std::string_view path, std::string_view more) {
  constexpr size_t kShown = 256;
  std::string_view root = path.starts_with('.') ? "$" : "$.";
  if (path.starts_with('$')) root = "";
  if (path == ".") path = "";
  return Error::format("ERR Path '{}{}' does not exist{}", root, path.substr(0, kShown), more);
}

Error wrong_kind(Kind wanted, Value found) {
  return Error::format("WRONGTYPE wrong type of path value - expected {} but found {}", kind_name(wanted),
                       kind_name(found.kind()));
}

Replied reply_number(Reply reply, Number number) {
  if (const auto* integer = std::get_if<int64_t>(&number)) return reply.integer(*integer);
  return reply.real(EncodedNumber(number).value().real());
}

Status check_depth(size_t depth) { return depth <= kMaxDepth ? Status() : kTooDeep; }

Status check_copies(const Call& call, size_t copies, size_t bytes) {
  if (copies < 2 || call.check_string_size(copies * bytes)) return {};
  return Error("ERR the copies of the value exceed the maximum allowed size (proto-max-bulk-len)");
}

Result<Writable<Document>> find_to_edit(Workspace& workspace, Call& call, const Path& path) {
  auto document = DUNLIN_TRY(call.write<Document>(1));
  if (!document.exists()) return kNoDocument;
  document->expand();
  DUNLIN_TRY(workspace.matches.find(path, document->root()));
  return document;
}

}  // namespace dunlin::json
