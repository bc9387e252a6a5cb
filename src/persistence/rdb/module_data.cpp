#include "dunlin/persistence/rdb/module_data.h"

#include <fmt/core.h>

namespace dunlin::rdb {
namespace {

enum ModuleItem : uint8_t { kNoMoreItems, kSignedItem, kUnsignedItem, kFloatItem, kDoubleItem, kStringItem };

/// The low `letters` times six bits of `packed` are a name, first letter highest.
std::string unpack_module_name(uint64_t packed, int letters) {
  constexpr std::string_view kLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
  std::string name;
  while (letters-- > 0) name += kLetters[(packed >> (6 * letters)) % kLetters.size()];
  return name;
}

/// Tells whether the item is the integer 0.
bool skip_module_item(Reader& in, uint64_t tag) {
  switch (tag) {
    case kSignedItem:
    case kUnsignedItem:
      return in.length() == 0;
    case kFloatItem:
      in.fixed<float>();
      break;
    case kDoubleItem:
      in.fixed<double>();
      break;
    case kStringItem:
      in.string();
      break;
    default:
      in.fail("Damaged module data");
  }
  return false;
}

}  // namespace

std::string read_module_type_name(Reader& in) {
  constexpr int kVersionBits = 10;
  return unpack_module_name(in.length() >> kVersionBits, 9);
}

void skip_module_aux(Reader& in) {
  const std::string name = read_module_type_name(in);
  bool is_empty = in.length() == kUnsignedItem;
  in.length();  // whether it was written before the keys or after
  for (uint64_t tag = in.length(); is_empty && tag != kNoMoreItems; tag = in.length())
    is_empty = skip_module_item(in, tag);
  if (!is_empty)
    in.fail(fmt::format("Modules are not supported, and there is data of the module type '{}'", name));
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
    for (uint64_t tag = in.length(); tag != kNoMoreItems; tag = in.length()) skip_module_item(in, tag);
  }
}

}  // namespace dunlin::rdb
