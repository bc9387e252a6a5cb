#pragma once

#include "dunlin/persistence/rdb/module_data.h"
#include "dunlin/values/traits.h"

namespace dunlin {

/// Completes the traits of a type that a module adds to Redis. `Codec` has:
///
///     using Value = ...;
///     static constexpr std::string_view kName;     // the nine letters that TYPE tells and files hold
///     static constexpr int kVersion;               // the encoding that write() uses
///     static void write(rdb::ModuleWriter&, const Value&);
///     static Value read(rdb::ModuleReader&);       // checks the version first
///     static void digest(DataDigest&, const Value&);
///     static bool has_more_blocks_than(const Value&, size_t count);
template <class Codec>
struct ModuleTraits : Codec {
  using Value = Codec::Value;
  static constexpr EventClass kEventClass = EventClass::kModule;
  static constexpr uint32_t kDigestCode = 5;
  static constexpr rdb::Type kRdbTypes[1] = {rdb::Type::kModule};

  static rdb::Type rdb_type_of(const Value& /*value*/) { return rdb::Type::kModule; }
  static void write_rdb(rdb::Writer& out, const Value& value) {
    rdb::ModuleWriter items(out, Codec::kName, Codec::kVersion);
    Codec::write(items, value);
    items.finish();
  }
  static Value read_rdb(rdb::Reader& in, rdb::Type /*type*/, const rdb::ReadContext& context) {
    rdb::ModuleReader items(in, context.module_version);
    Value value = Codec::read(items);
    items.finish();
    return value;
  }
  static void write_aof(aof::CommandWriter& out, const Value& value) {
    if constexpr (requires { Codec::write_commands(out, value); }) {
      Codec::write_commands(out, value);
    } else {
      out.restore();
    }
  }
};

}  // namespace dunlin
