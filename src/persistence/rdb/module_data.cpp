#include "dunlin/persistence/rdb/module_data.h"

#include <fmt/format.h>

#include <algorithm>
#include <cassert>

#include "dunlin/engine/modules.h"

namespace dunlin::rdb {
namespace {

enum ModuleItem : uint8_t { kNoMoreItems, kSignedItem, kUnsignedItem, kFloatItem, kDoubleItem, kStringItem };
enum AuxPlace : uint8_t { kBeforeKeys = 1, kAfterKeys = 2 };

constexpr std::string_view kIdLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
constexpr int kIdNameLength = 9;
constexpr int kIdLetterBits = 6;
constexpr int kIdVersionBits = 10;
constexpr size_t kAuxBufferSize = 1024;
constexpr std::string_view kDamagedModuleData = "Damaged module data";

/// The low `letters` times six bits of `packed` are a name, first letter highest.
std::string unpack_module_name(uint64_t packed, int letters) {
  std::string name;
  while (letters-- > 0) name += kIdLetters[(packed >> (kIdLetterBits * letters)) % kIdLetters.size()];
  return name;
}

/// Items with their end mark, as they are in a file but for compression.
struct CopiedItems {
  std::string bytes;
  bool are_all_zero = true;
};

CopiedItems copy_module_items(Reader& in) {
  StringSink sink;
  Writer out(sink, false, kAuxBufferSize);
  bool are_all_zero = true;
  for (uint64_t tag = in.length(); tag != kNoMoreItems; tag = in.length()) {
    out.length(tag);
    const bool is_number = tag == kSignedItem || tag == kUnsignedItem;
    const uint64_t number = is_number ? in.length() : 0;
    are_all_zero = are_all_zero && is_number && number == 0;
    if (is_number) {
      out.length(number);
    } else if (tag == kFloatItem || tag == kDoubleItem) {
      out.raw(in.raw(tag == kFloatItem ? sizeof(float) : sizeof(double)));
    } else if (tag == kStringItem) {
      out.string(in.string());
    } else {
      in.fail(kDamagedModuleData);
    }
  }
  out.length(kNoMoreItems);
  std::ignore = out.flush();  // a string takes everything
  return {std::move(sink.text), are_all_zero};
}

std::string unsupported_aux(const ModuleId& id) {
  return fmt::format("There is data of the module type '{}', which is not supported", id.name);
}

Result<AuxRecord::Commit> decode_aux_record(const AuxRecord& record, const ModuleAux& saved) {
  InputWindow input(saved.items);
  Reader in(input);
  ModuleReader items(in, saved.id.version);
  AuxRecord::Commit commit = record.read(items);
  items.finish();
  if (!in.ok())
    return Error::format("In the data of the module type '{}': {}", record.type, in.error().message());
  return commit;
}

}  // namespace

ModuleId read_module_id(Reader& in) {
  const uint64_t id = in.length();
  return {.name = unpack_module_name(id >> kIdVersionBits, kIdNameLength),
          .version = static_cast<int>(id % (1U << kIdVersionBits))};
}

ModuleWriter::ModuleWriter(Writer& out, std::string_view name, int version) : out_(out) {
  assert(name.size() == kIdNameLength);
  uint64_t packed = 0;
  for (const char letter : name) packed = packed << kIdLetterBits | kIdLetters.find(letter);
  out_.length(packed << kIdVersionBits | static_cast<uint64_t>(version));
}

void ModuleWriter::number(uint64_t value) {
  out_.length(kUnsignedItem);
  out_.length(value);
}

void ModuleWriter::real(double value) {
  out_.length(kDoubleItem);
  out_.fixed(value);
}

void ModuleWriter::string(std::string_view bytes) {
  out_.length(kStringItem);
  out_.string(bytes);
}

void ModuleWriter::c_string(std::string_view text) { string(std::string(text) + '\0'); }

void ModuleWriter::finish() { out_.length(kNoMoreItems); }

bool ModuleReader::expect_tag(uint64_t tag) {
  if (in_.length() != tag) fail(kDamagedModuleData);
  return ok();
}

uint64_t ModuleReader::number() { return expect_tag(kUnsignedItem) ? in_.length() : 0; }

double ModuleReader::real() { return expect_tag(kDoubleItem) ? in_.fixed<double>() : 0; }

std::string_view ModuleReader::string() { return expect_tag(kStringItem) ? in_.text() : ""; }

std::string_view ModuleReader::c_string() {
  const std::string_view bytes = string();
  if (bytes.ends_with('\0')) return bytes.substr(0, bytes.size() - 1);
  fail(kDamagedModuleData);
  return {};
}

void ModuleReader::finish() { expect_tag(kNoMoreItems); }

bool ModuleReader::expect_version(std::string_view type, int oldest, int newest) {
  if (version_ < oldest || version_ > newest)
    fail(fmt::format("Version {} of the module type '{}' is not supported", version_, type));
  return ok();
}

void read_module_aux(Reader& in, std::vector<ModuleAux>& kept) {
  ModuleId id = read_module_id(in);
  ModuleReader(in, id.version).number();  // its AuxPlace
  CopiedItems items = copy_module_items(in);
  if (items.are_all_zero) return;
  if (std::ranges::count(kAuxTypes, id.name) == 0) in.fail(unsupported_aux(id));
  const auto is_same = [&id](const ModuleAux& earlier) { return earlier.id.name == id.name; };
  if (std::ranges::any_of(kept, is_same)) in.fail(kDamagedModuleData);
  kept.push_back({std::move(id), std::move(items.bytes)});
}

void write_module_aux(Writer& out, const AuxRecord& record) {
  out.byte(kModuleAux);
  ModuleWriter items(out, record.type, record.version);
  items.number(record.follows_keys ? kAfterKeys : kBeforeKeys);
  record.write(items);
  items.finish();
}

Result<std::vector<std::function<void()>>> decode_module_aux(const Modules& modules,
                                                             const std::vector<ModuleAux>& records) {
  for (const ModuleAux& saved : records) {
    if (std::ranges::count(modules.aux_records(), saved.id.name, &AuxRecord::type) == 0)
      return Error::format("{}", unsupported_aux(saved.id));
  }
  std::vector<AuxRecord::Commit> commits;
  for (const AuxRecord& record : modules.aux_records()) {
    const auto saved =
        std::ranges::find_if(records, [&](const ModuleAux& each) { return each.id.name == record.type; });
    if (saved == records.end()) {
      commits.push_back(record.clear);
    } else {
      commits.push_back(DUNLIN_TRY(decode_aux_record(record, *saved)));
    }
  }
  return commits;
}

// A class is four letters, five bits of version and three of flags.
void skip_key_metadata(Reader& in) {
  constexpr uint32_t kMayBeIgnored = 1;
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) {
    const auto metadata_class = in.fixed<uint32_t>();
    if ((metadata_class & kMayBeIgnored) == 0) {
      in.fail(fmt::format("Modules are not supported, and a key has metadata of the module class '{}'",
                          unpack_module_name(metadata_class >> 8, 4)));
    }
    copy_module_items(in);
  }
}

}  // namespace dunlin::rdb
