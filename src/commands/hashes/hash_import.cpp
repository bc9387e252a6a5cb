#include "dunlin/commands/hashes/hash_import.h"

#include <algorithm>

#include "dunlin/types/hash.h"

namespace dunlin {

HashImport::HashImport(const Parts& parts)
    : on_call_done_(parts.events.call_done, [this](Call& call, Ticks /*duration*/) { end_script(call); }) {
  static constexpr std::string_view kToAllShards = "request_policy:all_shards";
  static constexpr Command kCommands[] = {
      {.name = "himport", .arity = -2, .summary = "Load many hashes that have the same fields."},
      {.name = "himport|prepare",
       .run = with<&HashImport::prepare>,
       .arity = -4,
       .flags = kDenyOom,
       .tips = kToAllShards,
       .syntax = "fieldset-name field [field ...]",
       .summary = "Name a list of fields, for this connection."},
      {.name = "himport|set",
       .run = with<&HashImport::set>,
       .arity = -5,
       .flags = kWrite | kDenyOom,
       .keys = {key_at(2, kOw | kUpdate)},
       .syntax = "key fieldset-name value [value ...]",
       .summary = "Store a hash with a value for each field of a fieldset, replacing a value of any type."},
      {.name = "himport|discard",
       .run = with<&HashImport::discard>,
       .arity = 3,
       .tips = kToAllShards,
       .syntax = "fieldset-name",
       .summary = "Forget one of this connection's fieldsets."},
      {.name = "himport|discardall",
       .run = with<&HashImport::discard_all>,
       .arity = 2,
       .tips = kToAllShards,
       .summary = "Forget all of this connection's fieldsets."},
  };
  parts.commands.add(Group::kHash, kCommands, this);
  listeners_.add(parts.clients.forget, [this](Client& client) { forget_all(client); });
}

size_t HashImport::bytes_of(std::string_view name, const Fieldset& fieldset) {
  size_t bytes = sizeof(StringMap<Fieldset>::value_type) + name.size();
  for (const Field& field : fieldset) bytes += sizeof field + field.name.size();
  return bytes;
}

Status HashImport::prepare(Call& call) {
  Fieldset fieldset;
  fieldset.reserve(call.size() - 3);
  for (const std::string_view name : call.args(3)) fieldset.push_back({std::string(name), fieldset.size()});
  std::ranges::sort(fieldset, {}, [](const Field& field) {
    return std::pair(field.name.size(), std::string_view(field.name));
  });
  if (std::ranges::adjacent_find(fieldset, {}, &Field::name) != fieldset.end())
    return Error("ERR duplicate field name in fieldset");

  Client& client = call.client();
  const std::string_view name = call.arg(2);
  forget(client, name);
  Session& session = sessions_[client.id];
  const size_t bytes = bytes_of(name, fieldset);
  session.bytes += bytes;
  client.feature_bytes += bytes;
  session.fieldsets.emplace(name, std::move(fieldset));
  if (call.origin() == Origin::kScript) {
    script_ = &client;
    on_call_done_.set_active(true);
  }
  return call.reply().ok();
}

Status HashImport::set(Call& call) {
  constexpr ErrorText kNoSuchFieldset{"ERR no such fieldset"};
  const auto session = sessions_.find(call.client().id);
  if (session == sessions_.end()) return kNoSuchFieldset;
  const auto named = session->second.fieldsets.find(call.arg(3));
  if (named == session->second.fieldsets.end()) return kNoSuchFieldset;
  const Fieldset& fieldset = named->second;
  const Args values = call.args(4);
  if (values.size() != fieldset.size()) return Error("ERR value count does not match fieldset field count");

  Hash hash;
  hash.reserve(fieldset.size(), call.limits().hash);
  for (const Field& field : fieldset) hash.set(field.name, values[field.place], call.limits().hash);
  const std::string_view key = call.arg(2);
  const bool replaces = call.db().find_quietly(call.key(2)) != nullptr;
  call.store(2, std::move(hash), "hset");
  if (call.db().wants_fields()) {
    std::vector<std::string_view> names;
    for (const Field& field : fieldset) names.push_back(field.name);
    call.db().notify_fields(key, "hset", names);
  }
  if (call.is_fed()) {
    if (replaces) call.propagate({"DEL", key});
    std::vector<Element> effect = {"HSET", key};
    for (const Field& field : fieldset)
      effect.insert(effect.end(), {Element(field.name), values[field.place]});
    call.propagate(effect);
  }
  return call.reply().ok();
}

Status HashImport::discard(Call& call) { return call.reply().integer(forget(call.client(), call.arg(2))); }

Status HashImport::discard_all(Call& call) { return call.reply().integer(forget_all(call.client())); }

bool HashImport::forget(Client& client, std::string_view name) {
  const auto found = sessions_.find(client.id);
  if (found == sessions_.end()) return false;
  Session& session = found->second;
  const auto named = session.fieldsets.find(name);
  if (named == session.fieldsets.end()) return false;
  const size_t bytes = bytes_of(name, named->second);
  session.bytes -= bytes;
  client.feature_bytes -= bytes;
  session.fieldsets.erase(named);
  shrink_if_sparse(session.fieldsets);
  return true;
}

size_t HashImport::forget_all(Client& client) {
  if (&client == script_) script_ = nullptr;
  const auto session = sessions_.extract(client.id);
  if (session.empty()) return 0;
  client.feature_bytes -= session.mapped().bytes;
  return session.mapped().fieldsets.size();
}

void HashImport::end_script(const Call& call) {
  // While a script is busy, the calls of other clients may end too.
  if (script_ && script_->caller && script_->caller != &call.client()) return;
  if (script_) forget_all(*script_);
  on_call_done_.set_active(false);
}

}  // namespace dunlin
