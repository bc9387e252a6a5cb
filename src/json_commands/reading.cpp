#include <map>
#include <set>

#include "dunlin/containers/decoding_scope.h"
#include "dunlin/json/stored.h"
#include "dunlin/json_commands/workspace.h"

namespace dunlin::json {
namespace {

/// All the matches of a JSONPath as an array, or the first of a legacy path. False if there is no first.
Result<bool> print_matches(Workspace& workspace, const Path& path, Value root, bool as_array,
                           Printer& printer) {
  const auto values = DUNLIN_TRY(workspace.select(path, root));
  if (as_array) {
    printer.array_of(values);
  } else if (!values.empty()) {
    printer.value(values.front());
  }
  return as_array || !values.empty();
}

Status print_path(Workspace& workspace, std::string_view text, Value root, bool as_array, Printer& printer) {
  const Path& path = *DUNLIN_TRY(workspace.path(text));
  const bool is_found =
      DUNLIN_TRY(print_matches(workspace, path, root, as_array || !path.is_legacy(), printer));
  return is_found ? Status() : no_such_path(text);
}

/// An object with a member for each path. One JSONPath among them makes all the members arrays.
Status print_paths(Workspace& workspace, std::span<const std::string_view> texts, Value root,
                   Printer& printer) {
  bool as_arrays = false;
  for (const std::string_view text : texts) as_arrays |= !DUNLIN_TRY(workspace.path(text))->is_legacy();
  std::set<std::string_view> printed;
  printer.open('{');
  for (const std::string_view text : texts) {
    if (!printed.insert(text).second || printer.overflowed()) continue;
    printer.name(text);
    DUNLIN_TRY(print_path(workspace, text, root, as_arrays, printer));
  }
  printer.close('}');
  return {};
}

std::string_view* style_option(const Call& call, size_t index, Style& style) {
  if (call.is(index, "INDENT")) return &style.indent;
  if (call.is(index, "NEWLINE")) return &style.newline;
  return call.is(index, "SPACE") ? &style.space : nullptr;
}

Status json_get(Workspace& workspace, Call& call) {
  Style style;
  std::optional<std::string_view> first_path;
  std::vector<std::string_view> several_paths;
  for (size_t index = 2; index < call.size(); ++index) {
    if (std::string_view* option = style_option(call, index, style)) {
      if (++index == call.size()) return errors::wrong_arity(call.name());
      *option = call.arg(index);
    } else if (call.is(index, "NOESCAPE")) {
      continue;  // old clients send it, for what is now always so
    } else if (!first_path) {
      first_path = call.arg(index);
    } else {
      if (several_paths.empty()) several_paths.push_back(*first_path);
      several_paths.push_back(call.arg(index));
    }
  }
  const auto document = DUNLIN_TRY(call.read<Document>(1));
  if (!document.exists()) return call.reply().null();

  Printer printer = workspace.printer(style);
  if (!first_path) {
    printer.value(document->root());
  } else if (several_paths.empty()) {
    DUNLIN_TRY(print_path(workspace, *first_path, document->root(), false, printer));
  } else {
    DUNLIN_TRY(print_paths(workspace, several_paths, document->root(), printer));
  }
  return workspace.reply(call, printer);
}

Status reply_for_key(Workspace& workspace, Call& call, size_t index, const Path& path) {
  const DecodingScope scope;
  const auto document = call.read<Document>(index);
  if (!document || !document.exists()) return call.reply().null();
  Printer printer = workspace.printer();
  if (!DUNLIN_TRY(print_matches(workspace, path, document->root(), !path.is_legacy(), printer)))
    return call.reply().null();
  return workspace.reply(call, printer);
}

Status json_mget(Workspace& workspace, Call& call) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, call.size() - 1));
  Reply reply = call.reply();
  const Reply::Mark start = reply.mark();
  reply.array(call.size() - 2);
  for (size_t index = 1; index + 1 < call.size() && !reply.overflowed(); ++index) {
    if (Status status = reply_for_key(workspace, call, index, path); !status) {
      reply.retract(start);
      return status;
    }
  }
  return {};
}

/// What the commands that describe each match have found. They differ in what they say of nothing.
struct Inspected {
  bool has_document = false;
  bool is_legacy = false;
  std::string_view path;
  std::span<const Value> values;
};

Result<Inspected> inspect(Workspace& workspace, Call& call, size_t key_index = 1, size_t most_words = 3) {
  if (call.size() > most_words) return errors::wrong_arity(call.name());
  Inspected found{.path = call.size() > key_index + 1 ? call.arg(key_index + 1) : "."};
  const Path& path = *DUNLIN_TRY(workspace.path(found.path));
  found.is_legacy = path.is_legacy();
  const auto document = DUNLIN_TRY(call.read<Document>(key_index));
  found.has_document = document.exists();
  if (found.has_document) found.values = DUNLIN_TRY(workspace.select(path, document->root()));
  return found;
}

/// Calls `describe` for the first match of a legacy path, which must exist, or for all in an array. A match
/// of another kind than `wanted` is null there.
Status describe_matches(Reply reply, const Inspected& found, std::optional<Kind> wanted,
                        FunctionRef<void(Value)> describe) {
  if (!found.is_legacy) reply.array(found.values.size());
  for (const Value value : found.is_legacy ? found.values.first(1) : found.values) {
    if (reply.overflowed()) break;
    if (!wanted || value.kind() == *wanted) {
      describe(value);
    } else {
      reply.null();
    }
  }
  return {};
}

bool lacks_first(const Inspected& found) { return found.is_legacy && found.values.empty(); }

bool first_is_not(const Inspected& found, Kind kind) {
  return found.is_legacy && (found.values.empty() || found.values.front().kind() != kind);
}

Status json_type(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (reply.is_resp3()) reply.array(1);
  if (!found.has_document || lacks_first(found)) return reply.null();
  return describe_matches(reply, found, std::nullopt,
                          [&](Value value) { reply.bulk(kind_name(value.kind())); });
}

Status json_strlen(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (!found.has_document) return found.is_legacy ? Status(reply.null()) : kNoDocument;
  if (lacks_first(found)) return no_such_path(found.path);
  if (first_is_not(found, Kind::kString)) return wrong_kind(Kind::kString, found.values.front());
  return describe_matches(reply, found, Kind::kString,
                          [&](Value text) { reply.integer(text.string().size()); });
}

Status json_arrlen(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (!found.has_document) return found.is_legacy ? Status(reply.null()) : kNoDocument;
  if (first_is_not(found, Kind::kArray))
    return no_such_path(found.path, lacks_first(found) ? "" : " or not an array");
  return describe_matches(reply, found, Kind::kArray, [&](Value array) { reply.integer(array.size()); });
}

Status json_objlen(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (lacks_first(found)) return reply.null();
  if (!found.has_document) return no_such_path(found.path, " or not an object");
  if (first_is_not(found, Kind::kObject)) return wrong_kind(Kind::kObject, found.values.front());
  return describe_matches(reply, found, Kind::kObject, [&](Value object) { reply.integer(object.size()); });
}

Status json_objkeys(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (lacks_first(found)) return reply.null();
  if (!found.has_document) return kNoDocument;
  if (first_is_not(found, Kind::kObject)) return no_such_path(found.path, " or not an object");
  return describe_matches(reply, found, Kind::kObject, [&](Value object) {
    reply.array(object.size());
    object.for_each_member([&](std::string_view name, Value /*member*/) { reply.bulk(name); });
  });
}

/// -1 if there is none. A `stop` of 0 is the end, and a `start` beyond that is the last element.
int64_t index_in(Value array, Value wanted, int64_t start, int64_t stop) {
  const auto size = static_cast<int64_t>(array.size());
  start = start < 0 ? start + size : std::min(start, size - 1);
  if (stop <= 0) stop += size;
  int64_t index = -1;
  const bool is_absent = array.for_each_element(
      [&](Value element) { return ++index < stop && (index < start || element != wanted); });
  return is_absent || index >= stop ? -1 : index;
}

Status json_arrindex(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call, 1, 6));
  const Value wanted = DUNLIN_TRY(workspace.parse(call.arg(3)));
  const int64_t start = call.size() > 4 ? DUNLIN_TRY(call.integer(4)) : 0;
  const int64_t stop = call.size() > 5 ? DUNLIN_TRY(call.integer(5)) : 0;
  if (!found.has_document || lacks_first(found)) return no_such_path(found.path);
  if (first_is_not(found, Kind::kArray)) return wrong_kind(Kind::kArray, found.values.front());
  Reply reply = call.reply();
  // A path such as `$[0,0,0]` can match one array any number of times. Only a short one is searched again.
  constexpr size_t kShortArrayBytes = 64;
  std::map<const char*, int64_t> known;
  const auto index_of = [&](Value array) {
    if (found.values.size() == 1 || (!is_reference(array.tag()) && array.bytes().size() <= kShortArrayBytes))
      return index_in(array, wanted, start, stop);
    const auto [place, is_new] = known.try_emplace(array.address());
    if (is_new) place->second = index_in(array, wanted, start, stop);
    return place->second;
  };
  return describe_matches(reply, found, Kind::kArray, [&](Value array) { reply.integer(index_of(array)); });
}

Replied reply_as_resp(Reply reply, Value value) {
  switch (value.kind()) {
    case Kind::kNull:
      return reply.null();
    case Kind::kBoolean:
      return reply.simple(value.boolean() ? "true" : "false");
    case Kind::kInteger:
    case Kind::kReal:
      return reply_number(reply, value.number());
    case Kind::kString:
      return reply.bulk(value.string());
    case Kind::kArray:
      reply.array(1 + value.size());
      reply.simple("[");
      value.for_each_element([&](Value element) { reply_as_resp(reply, element); });
      return {};
    default:
      reply.array(1 + 2 * value.size());
      reply.simple("{");
      value.for_each_member(
          [&](std::string_view name, Value member) { reply_as_resp(reply.field(name), member); });
      return {};
  }
}

Status json_resp(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call));
  Reply reply = call.reply();
  if (!found.has_document) return reply.null();
  if (lacks_first(found)) return no_such_path(found.path);
  return describe_matches(reply, found, std::nullopt, [&](Value value) { reply_as_resp(reply, value); });
}

Status json_debug_memory(Workspace& workspace, Call& call) {
  const Inspected found = DUNLIN_TRY(inspect(workspace, call, 2, 4));
  Reply reply = call.reply();
  if (lacks_first(found)) return found.has_document ? no_such_path(found.path) : Status(reply.integer(0));
  return describe_matches(reply, found, std::nullopt, [&](Value value) {
    reply.integer(value.bytes().size() + referent_bytes(value.address(), true));
  });
}

constexpr Command kReadingCommands[] = {
    {.name = "json.get",
     .run = in_workspace<json_get>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [INDENT indent] [NEWLINE newline] [SPACE space] [path [path ...]]",
     .summary = "Read parts of a document as JSON text."},
    {.name = "json.mget",
     .run = in_workspace<json_mget>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {keys_from(1, kRo | kAccess, -2)},
     .syntax = "key [key ...] path",
     .summary = "Read the same part of several documents as JSON text."},
    {.name = "json.type",
     .run = in_workspace<json_type>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Tell the JSON type of each match."},
    {.name = "json.strlen",
     .run = in_workspace<json_strlen>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Tell the length in bytes of each matching string."},
    {.name = "json.arrlen",
     .run = in_workspace<json_arrlen>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Count the elements of each matching array."},
    {.name = "json.arrindex",
     .run = in_workspace<json_arrindex>,
     .arity = -4,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key path value [start [stop]]",
     .summary = "Find a value in each matching array."},
    {.name = "json.objlen",
     .run = in_workspace<json_objlen>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Count the members of each matching object."},
    {.name = "json.objkeys",
     .run = in_workspace<json_objkeys>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "List the names in each matching object."},
    {.name = "json.resp",
     .run = in_workspace<json_resp>,
     .arity = -2,
     .flags = kReadOnly,
     .keys = kReadsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Read parts of a document as nested replies."},
    {.name = "json.debug", .arity = -2, .summary = "Look into documents."},
    {.name = "json.debug|memory",
     .run = in_workspace<json_debug_memory>,
     .arity = -3,
     .flags = kReadOnly,
     .keys = {key_at(2, kRo | kAccess)},
     .syntax = "key [path]",
     .summary = "Tell the bytes that each match takes."},
};

}  // namespace

std::span<const Command> reading_commands() { return kReadingCommands; }

}  // namespace dunlin::json
