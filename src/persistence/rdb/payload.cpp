#include "dunlin/persistence/rdb/payload.h"

#include "dunlin/base/crc64.h"
#include "dunlin/base/function_ref.h"
#include "dunlin/base/log.h"
#include "dunlin/persistence/rdb/module_data.h"

namespace dunlin::rdb {
namespace {

constexpr size_t kPayloadBufferSize = 1024;
constexpr size_t kPayloadFooterSize = sizeof(uint16_t) + sizeof(uint64_t);

std::string make_payload(int version, bool uses_lzf, FunctionRef<void(Writer&)> write_body) {
  StringSink sink;
  Writer out(sink, uses_lzf, kPayloadBufferSize);
  write_body(out);
  out.fixed(static_cast<uint16_t>(version));
  std::ignore = out.flush();  // a string takes everything
  out.fixed(out.checksum());
  std::ignore = out.flush();
  return std::move(sink.text);
}

struct OpenedPayload {
  std::string_view body;
  int version;
};

Result<OpenedPayload> open_payload(Payload given) {
  const std::string_view payload = given.bytes;
  constexpr ErrorText kBadFooter{"ERR DUMP payload version or checksum are wrong"};
  if (payload.size() < kPayloadFooterSize) return kBadFooter;
  const std::string_view body = payload.substr(0, payload.size() - kPayloadFooterSize);
  const std::string_view summed = payload.substr(0, payload.size() - sizeof(uint64_t));
  const int version = load<uint16_t>(&payload[body.size()]);
  if (version > kNewestVersion && version != kValkeyVersion) return kBadFooter;
  const auto checksum = load<uint64_t>(&payload[summed.size()]);
  const bool has_checksum =
      checksum != 0 || version < kFirstVersionWithUncheckedPayloads || version == kValkeyVersion;
  if (given.must_match_checksum && has_checksum && crc64(0, summed) != checksum) return kBadFooter;
  return OpenedPayload{body, version};
}

}  // namespace

std::string dump_value(const Entry& entry, bool uses_lzf) {
  const Type type = type_of(entry);
  return make_payload(version_of(type), uses_lzf, [&](Writer& out) {
    out.fixed(type);
    write_value(out, entry);
  });
}

Result<EntryPtr> restore_value(Payload payload, ReadContext context, std::string_view key,
                               UnixMillis deadline) {
  const auto opened = DUNLIN_TRY(open_payload(payload));
  context.version = opened.version;
  InputWindow input(opened.body);
  Reader in(input);
  if (opened.body.starts_with(static_cast<char>(kKeyMetadata))) {
    in.byte();
    skip_key_metadata(in);
  }
  const auto type = in.fixed<Type>();
  EntryPtr entry = read_value(in, type, context, key, deadline);
  if (!entry) in.fail("Empty value");
  if (in.ok()) return entry;
  log::verbose("Refused a RESTORE payload: {}", in.error().message());
  if (is_unsupported(type)) return Error::format("ERR Bad data format: {}", in.error().message());
  return Error("ERR Bad data format");
}

std::string dump_functions(std::span<const std::string_view> sources, bool uses_lzf) {
  return make_payload(kFirstVersionWithFunctions, uses_lzf, [sources](Writer& out) {
    for (const std::string_view source : sources) {
      out.byte(kFunction);
      out.string(source);
    }
  });
}

Result<std::vector<std::string>> restore_functions(Payload payload) {
  const auto opened = DUNLIN_TRY(open_payload(payload));
  InputWindow input(opened.body);
  Reader in(input);
  std::vector<std::string> sources;
  while (!input.view().empty()) {
    const uint8_t opcode = in.byte();
    if (opcode == kEarlyFunction) return Error("ERR Pre-GA function format not supported");
    if (opcode != kFunction) return Error("ERR given type is not a function");
    sources.emplace_back(in.text());
    if (!in.ok()) return Error("ERR Failed loading library payload");
  }
  return sources;
}

}  // namespace dunlin::rdb
