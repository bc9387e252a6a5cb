#include "dunlin/values/json_traits.h"

#include "dunlin/json/parse.h"
#include "dunlin/json/print.h"

namespace dunlin {
namespace {

/// This version may have two more strings, which once named a search index.
constexpr int kJsonWithIndexNames = 2;
constexpr int kJsonAsCbor = 4;

json::Buffer text_of(const json::Document& document) {
  json::Buffer text;
  json::Printer(text).value(document.root());
  return text;
}

}  // namespace

void JsonCodec::write(rdb::ModuleWriter& out, const json::Document& document) {
  out.string(text_of(document).view());
}

json::Document JsonCodec::read(rdb::ModuleReader& in) {
  if (!in.expect_version(kName, kJsonWithIndexNames, kJsonAsCbor)) return {};
  const std::string_view bytes = in.string();
  if (!in.ok()) return {};
  json::Buffer flat;
  const auto value =
      in.version() == kJsonAsCbor ? json::parse_cbor(bytes, flat) : json::parse_text(bytes, flat);
  if (!value) {
    const std::string& message = value.error().message();
    in.fail("a JSON document cannot be read:" + message.substr(message.find(' ')));
    return {};
  }
  if (in.version() == kJsonWithIndexNames && in.number() != 0) {
    in.string();
    in.string();
  }
  return json::Document(*value);
}

void JsonCodec::write_commands(aof::CommandWriter& out, const json::Document& document) {
  out.command({"JSON.SET", out.key(), "$", text_of(document).view()});
}

void JsonCodec::digest(DataDigest& digest, const json::Document& document) {
  digest.add(text_of(document).view());
}

}  // namespace dunlin
