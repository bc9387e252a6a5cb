// The commands that put in or take out whole values.

#include <ranges>

#include "dunlin/engine/options.h"
#include "dunlin/json/builder.h"
#include "dunlin/json/merge.h"
#include "dunlin/json/precision.h"
#include "dunlin/json_commands/workspace.h"

namespace dunlin::json {
namespace {

constexpr ErrorText kNotAtRoot{"ERR new objects must be created at the root"};

enum class Presence : uint8_t { kAny, kAbsent, kPresent };

/// What a write does at the workspace's matches, once nothing can fail any more.
struct Placement {
  bool is_possible = false;
  /// If set, the one match is an object that gets this member.
  std::optional<std::string_view> new_name;
};

/// Only the last name of a definite path can be made.
Result<Placement> place_new_member(Matches& matches, const Path& path, Value root, Value value) {
  if (!path.is_definite()) return Error("ERR wrong static path");
  const auto* name = std::get_if<std::string>(&path.segments().back().selector);
  if (!name) return matches.empty() ? Error("ERR array index out of range") : Result<Placement>(Placement());
  if (!matches.empty()) return Placement();
  DUNLIN_TRY(matches.find(path.parent(), root));
  if (matches.empty() || matches.begin()->value.kind() != Kind::kObject) return Placement();
  DUNLIN_TRY(check_depth(path.segments().size() + value.depth()));
  return Placement{.is_possible = true, .new_name = *name};
}

Result<Placement> place(Workspace& workspace, const Call& call, Document& document, const Path& path,
                        Value value, Presence presence = Presence::kAny) {
  Matches& matches = workspace.matches;
  document.expand();
  DUNLIN_TRY(matches.find(path, document.root()));
  if (presence == Presence::kAbsent || (matches.empty() && presence == Presence::kAny))
    return place_new_member(matches, path, document.root(), value);
  if (matches.empty()) return Placement();
  size_t deepest = 0;
  for (const auto& match : matches) deepest = std::max(deepest, matches.location_of(match).depth());
  DUNLIN_TRY(check_depth(deepest + value.depth()));
  DUNLIN_TRY(check_copies(call, matches.size(), value.bytes().size()));
  return Placement{.is_possible = true};
}

void put(Matches& matches, Document& document, const Placement& placement, Value value) {
  matches.keep_outermost();
  for (const auto& match : matches) {
    if (placement.new_name) {
      document.add_member(matches.location_of(match), *placement.new_name, value);
    } else {
      document.replace(matches.location_of(match), value);
    }
  }
}

/// It keeps the TTL, as in Redis. A large document gives up its whole entry, so that it can be freed lazily.
void put_root(Database& db, HashedKey key, Entry* old, Value value) {
  if (!old) {
    db.add(Entry::make(key.text, Document(value)), key.hash);
  } else if (old->as<Document>().is_packed()) {
    old->as<Document>().replace(Location(), value);
  } else {
    db.replace(Entry::make(key.text, Document(value), old->deadline()), key.hash);
  }
}

Result<Entry*> find_document(const Call& call, size_t index) {
  Entry* entry = call.db().find_to_write(call.key(index));
  if (entry && !entry->is<Document>()) return errors::kWrongType;
  return entry;
}

Result<const Precision*> precision_named(std::string_view name) {
  for (const Precision* precision : {&kBrainFloat, &kHalfFloat, &kSingleFloat, &kDoubleFloat}) {
    if (equals_ignoring_case(name, precision->name)) return precision;
  }
  return Error("ERR invalid FPHA type");
}

Status json_set(Workspace& workspace, Call& call) {
  Presence presence = Presence::kAny;
  const Precision* precision = nullptr;
  Options options(call, 4);
  while (options.next()) {
    if (presence == Presence::kAny && options.take("NX")) presence = Presence::kAbsent;
    if (presence == Presence::kAny && options.take("XX")) presence = Presence::kPresent;
    if (options.take("FPHA", 1)) precision = DUNLIN_TRY(precision_named(options.text()));
  }
  DUNLIN_TRY(options.finish());
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  Value value = DUNLIN_TRY(workspace.parse(call.arg(3)));
  Buffer rounded;
  if (precision) value = DUNLIN_TRY(round_arrays(value, *precision, rounded));

  Entry* entry = DUNLIN_TRY(find_document(call, 1));
  if (!entry && presence == Presence::kPresent) return call.reply().null();
  if (path.is_root()) {
    if (entry && presence == Presence::kAbsent) return call.reply().null();
    put_root(call.db(), call.key(1), entry, value);
  } else {
    if (!entry) return kNotAtRoot;
    auto& document = entry->as<Document>();
    const Placement placement = DUNLIN_TRY(place(workspace, call, document, path, value, presence));
    if (!placement.is_possible) return call.reply().null();
    put(workspace.matches, document, placement, value);
  }
  call.db().changed(call.arg(1), EventClass::kModule, "json.set");
  return call.reply().ok();
}

/// Takes back the writes that it was told of, unless they are kept. It costs a copy of what they replace.
class UndoLog {
 public:
  UndoLog() = default;
  UndoLog(const UndoLog&) = delete;
  UndoLog& operator=(const UndoLog&) = delete;
  ~UndoLog() {
    for (Write& write : std::views::reverse(writes_)) {
      const Location location(write.location.view());
      write.old.size() == 0 ? write.document->erase(location)
                            : write.document->replace(location, Value(write.old.data()));
    }
  }

  /// Call it just before put().
  void note(Matches& matches, Document& document, const Placement& placement) {
    matches.keep_outermost();
    for (const auto& match : matches) {
      Write& write = writes_.emplace_back(Write{.document = &document});
      write.location.append(matches.location_of(match).bytes());
      placement.new_name ? Location::write(Step::to(*placement.new_name), write.location)
                         : Builder(write.old).copy(match.value);
    }
  }
  void keep() { writes_.clear(); }

 private:
  struct Write {
    Document* document;
    Buffer location;
    /// Empty for a member that was added.
    Buffer old;
  };

  std::vector<Write> writes_;
};

/// One key, path and value of JSON.MSET.
struct Assignment {
  size_t key_index;
  Entry* entry;
  /// Where its flat value starts.
  size_t value_start;
  bool is_done = false;
};

/// A write below a root can fail on what an earlier one has left, so these go in order and may be undone.
Status assign_in_place(Workspace& workspace, Call& call, std::span<Assignment> assignments, Buffer& values) {
  UndoLog undo;
  for (Assignment& each : assignments) {
    if (!each.entry) continue;
    auto& document = each.entry->as<Document>();
    const Path& path = *DUNLIN_TRY(workspace.path(call, each.key_index + 1));
    const Value value(values.data() + each.value_start);
    const Placement placement = DUNLIN_TRY(place(workspace, call, document, path, value));
    if (!placement.is_possible) continue;
    if (&each != &assignments.back()) undo.note(workspace.matches, document, placement);
    put(workspace.matches, document, placement, value);
    each.is_done = true;
  }
  undo.keep();
  return {};
}

Status json_mset(Workspace& workspace, Call& call) {
  if (call.size() % 3 != 1) return errors::wrong_arity(call.name());
  std::vector<Assignment> assignments;
  Buffer values;
  size_t up_to_last_inner = 0;
  for (size_t index = 1; index < call.size(); index += 3) {
    Entry* entry = DUNLIN_TRY(find_document(call, index));
    assignments.push_back({.key_index = index, .entry = entry, .value_start = values.size()});
    values.append(DUNLIN_TRY(workspace.parse(call.arg(index + 2))).bytes());
    if (DUNLIN_TRY(workspace.path(call, index + 1))->is_root()) continue;
    if (!entry) return kNotAtRoot;
    up_to_last_inner = assignments.size();
  }
  DUNLIN_TRY(assign_in_place(workspace, call, std::span(assignments).first(up_to_last_inner), values));

  for (size_t number = 0; number < assignments.size(); ++number) {
    Assignment& each = assignments[number];
    const HashedKey key = call.key(each.key_index);
    if (!each.entry || number >= up_to_last_inner) {
      put_root(call.db(), key, call.db().find_quietly(key), Value(values.data() + each.value_start));
      each.is_done = true;
    }
    if (each.is_done) call.db().changed(key.text, EventClass::kModule, "json.mset");
  }
  return call.reply().ok();
}

Status json_merge(Workspace& workspace, Call& call) {
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  const Value patch = DUNLIN_TRY(workspace.parse(call.arg(3)));
  auto document = DUNLIN_TRY(call.write<Document>(1));
  if (!document.exists()) {
    if (!path.is_root()) return kNotAtRoot;
    document.create(Document(patch));
  } else {
    const Placement placement = DUNLIN_TRY(place(workspace, call, *document, path, patch));
    if (!placement.is_possible) return call.reply().null();
    Matches& matches = workspace.matches;
    if (placement.new_name) {
      put(matches, *document, placement, patch);
    } else {
      matches.sort_for_editing();
      for (const auto& match : matches) merge(*document, matches.location_of(match), patch);
    }
  }
  document.changed("json.merge");
  return call.reply().ok();
}

/// The key goes with its root, and also with the root's last child.
Status json_del(Workspace& workspace, Call& call) {
  if (call.size() > 3) return errors::wrong_arity(call.name());
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  Entry* entry = DUNLIN_TRY(find_document(call, 1));
  if (!entry) return call.reply().integer(0);

  auto& document = entry->as<Document>();
  Matches& matches = workspace.matches;
  if (!path.is_root()) {
    document.expand();
    DUNLIN_TRY(matches.find(path, document.root()));
    if (matches.empty()) return call.reply().integer(0);
    matches.keep_outermost();
    for (const auto& match : matches) document.erase(matches.location_of(match));
  }
  if (path.is_root() || document.root().empty()) call.db().erase(call.key(1));
  call.db().changed(call.arg(1), EventClass::kModule, "json.del");
  return call.reply().integer(path.is_root() ? 1 : matches.size());
}

Status json_clear(Workspace& workspace, Call& call) {
  if (call.size() > 3) return errors::wrong_arity(call.name());
  const Path& path = *DUNLIN_TRY(workspace.path(call, 2));
  auto document = DUNLIN_TRY(find_to_edit(workspace, call, path));
  Matches& matches = workspace.matches;
  matches.keep_outermost();
  size_t cleared = 0;
  for (const auto& match : matches) {
    const Value value = document->at(matches.location_of(match));
    if (value.is_container() ? value.empty() : !value.is_number() || value.real() == 0) continue;
    document->replace(matches.location_of(match), Value::blank(value.kind()));
    ++cleared;
  }
  if (cleared > 0) document.changed("json.clear");
  return call.reply().integer(cleared);
}

constexpr Command kSettingCommands[] = {
    {.name = "json.set",
     .run = in_workspace<json_set>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value [NX|XX] [FPHA BF16|FP16|FP32|FP64]",
     .summary = "Store a document, replace each match in one, or add a member."},
    {.name = "json.mset",
     .run = in_workspace<json_mset>,
     .arity = -4,
     .flags = kWrite | kDenyOom,
     .keys = {keys_from(1, kEditsKey, -1, 3)},
     .syntax = "<key path value> [<key path value> ...]",
     .summary = "Set values in several documents, or in none if one fails."},
    {.name = "json.merge",
     .run = in_workspace<json_merge>,
     .arity = 4,
     .flags = kWrite | kDenyOom,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key path value",
     .summary = "Apply a merge patch to each match."},
    {.name = "json.del",
     .run = in_workspace<json_del>,
     .arity = -2,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Delete each match."},
    {.name = "json.forget",
     .run = in_workspace<json_del>,
     .arity = -2,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Another name for JSON.DEL."},
    {.name = "json.clear",
     .run = in_workspace<json_clear>,
     .arity = -2,
     .flags = kWrite,
     .keys = kEditsFirstKey,
     .member = 1,
     .syntax = "key [path]",
     .summary = "Empty each matching container, and set each matching number to 0."},
};

}  // namespace

std::span<const Command> setting_commands() { return kSettingCommands; }

}  // namespace dunlin::json
