#include <cmath>

#include "dunlin/json/builder.h"
#include "dunlin/json/parse.h"
#include "dunlin/json/precision.h"

namespace dunlin::json {
namespace {

constexpr ErrorText kBadCbor{"ERR the CBOR is damaged, or holds what JSON cannot"};

/// A tag for a byte string of little-endian numbers.
struct TypedArray {
  uint64_t tag;
  size_t width;
  bool is_signed = false;
  const Precision* precision = nullptr;
};

constexpr TypedArray kTypedArrays[] = {{64, 1},
                                       {69, 2},
                                       {70, 4},
                                       {71, 8},
                                       {72, 1, true},
                                       {77, 2, true},
                                       {78, 4, true},
                                       {79, 8, true},
                                       {84, 2, true, &kHalfFloat},
                                       {85, 4, true, &kSingleFloat},
                                       {86, 8, true, &kDoubleFloat},
                                       {65536, 2, true, &kBrainFloat}};

/// Every item takes a byte or more, so no count can make it work or allocate beyond the size of its input.
class CborReader {
 public:
  CborReader(std::string_view bytes, Buffer& out) : rest_(bytes), builder_(out) {}

  Status read_all() {
    DUNLIN_TRY(read_item(0));
    if (!builder_.fits()) return kTooLarge;
    return rest_.empty() ? Status() : kBadCbor;
  }

 private:
  enum class Major : uint8_t { kUnsigned, kNegative, kBytes, kText, kArray, kMap, kTag, kSimple };
  /// What the low five bits of an item's first byte can say.
  enum Minor : uint8_t {
    kFalse = 20,
    kTrue = 21,
    kNull = 22,
    kOneByte = 24,
    kTwoBytes = 25,
    kFourBytes = 26,
    kEightBytes = 27,
    kOpenEnded = 31
  };

  struct Head {
    Major major;
    uint8_t minor;
    uint64_t argument;
  };

  Result<std::string_view> take(uint64_t size) {
    if (size > rest_.size()) return kBadCbor;
    return std::exchange(rest_, rest_.substr(size)).substr(0, size);
  }

  Result<Head> read_head() {
    const auto first = static_cast<uint8_t>(DUNLIN_TRY(take(1))[0]);
    Head head{
        .major = static_cast<Major>(first >> 5), .minor = static_cast<uint8_t>(first & 31), .argument = 0};
    if (head.minor == kOpenEnded && head.major >= Major::kBytes && head.major <= Major::kMap) return head;
    if (head.minor > kEightBytes) return kBadCbor;
    if (head.minor < kOneByte) {
      head.argument = head.minor;
      return head;
    }
    const std::string_view bytes = DUNLIN_TRY(take(1U << (head.minor - kOneByte)));
    for (const char byte : bytes) head.argument = head.argument << 8 | static_cast<uint8_t>(byte);
    return head;
  }

  /// Whether a container or string has another part, which it then counts off.
  bool has_more(Head& head) {
    if (head.minor != kOpenEnded) return head.argument-- > 0;
    if (!rest_.starts_with('\xff')) return true;
    rest_.remove_prefix(1);
    return false;
  }

  /// It is valid until the next one is read.
  Result<std::string_view> read_string(Head head, Major wanted) {
    if (head.major != wanted) return kBadCbor;
    if (head.minor != kOpenEnded) return take(head.argument);
    for (pieces_.clear(); has_more(head);) {
      const Head piece = DUNLIN_TRY(read_head());
      if (piece.major != wanted || piece.minor == kOpenEnded) return kBadCbor;
      pieces_ += DUNLIN_TRY(take(piece.argument));
    }
    return std::string_view(pieces_);
  }

  Result<std::string_view> read_text(Head head) {
    const std::string_view text = DUNLIN_TRY(read_string(head, Major::kText));
    if (!is_utf8(text)) return kBadCbor;
    return text;
  }

  Status read_item(size_t depth) {
    const Head head = DUNLIN_TRY(read_head());
    if (head.major >= Major::kArray && head.major <= Major::kTag && depth == kMaxDepth) return kTooDeep;
    switch (head.major) {
      case Major::kUnsigned:
        builder_.number(head.argument);
        return {};
      case Major::kNegative:
        builder_.number(head.argument <= INT64_MAX ? Number(-1 - static_cast<int64_t>(head.argument))
                                                   : Number(-1 - static_cast<double>(head.argument)));
        return {};
      case Major::kText:
        builder_.string(DUNLIN_TRY(read_text(head)));
        return {};
      case Major::kArray:
        return read_array(head, depth + 1);
      case Major::kMap:
        return read_map(head, depth + 1);
      case Major::kTag:
        return read_typed_array(head.argument);
      case Major::kSimple:
        return read_simple(head);
      default:
        return kBadCbor;
    }
  }

  Status read_array(Head head, size_t depth) {
    const Builder::Open array = builder_.open();
    while (has_more(head)) DUNLIN_TRY(read_item(depth));
    builder_.close_array(array);
    return {};
  }

  Status read_map(Head head, size_t depth) {
    Builder::Open object = builder_.open();
    while (has_more(head)) {
      const Head name_head = DUNLIN_TRY(read_head());
      const std::string_view name = DUNLIN_TRY(read_text(name_head));
      builder_.name(object, name, needs_no_escapes(name));
      DUNLIN_TRY(read_item(depth));
    }
    builder_.close_object(object);
    return {};
  }

  Status read_typed_array(uint64_t tag) {
    const auto* type = std::ranges::find(kTypedArrays, tag, &TypedArray::tag);
    const Head head = DUNLIN_TRY(read_head());
    const std::string_view bytes = DUNLIN_TRY(read_string(head, Major::kBytes));
    if (type == std::end(kTypedArrays) || bytes.size() % type->width != 0) return kBadCbor;
    const Builder::Open array = builder_.open();
    const size_t spare_bits = 64 - 8 * type->width;
    for (size_t at = 0; at < bytes.size(); at += type->width) {
      uint64_t bits = 0;
      std::memcpy(&bits, &bytes[at], type->width);
      if (type->precision) {
        DUNLIN_TRY(write_float(*type->precision, bits));
      } else {
        builder_.number(type->is_signed ? Number(static_cast<int64_t>(bits << spare_bits) >> spare_bits)
                                        : bits);
      }
    }
    builder_.close_array(array);
    return {};
  }

  Status read_simple(Head head) {
    switch (head.minor) {
      case kFalse:
      case kTrue:
        builder_.copy(Value::of(head.minor == kTrue));
        return {};
      case kNull:
        builder_.copy(Value::null());
        return {};
      case kTwoBytes:
        return write_float(kHalfFloat, head.argument);
      case kFourBytes:
        return write_float(kSingleFloat, head.argument);
      case kEightBytes:
        return write_float(kDoubleFloat, head.argument);
      default:
        return kBadCbor;
    }
  }

  Status write_float(const Precision& precision, uint64_t bits) {
    const double value = precision.decode(bits);
    if (!std::isfinite(value)) return kBadCbor;
    builder_.number(value);
    return {};
  }

  std::string_view rest_;
  Builder builder_;
  std::string pieces_;
};

}  // namespace

Result<Value> parse_cbor(std::string_view bytes, Buffer& out) {
  const size_t start = out.size();
  DUNLIN_TRY(CborReader(bytes, out).read_all());
  return Value(out.data() + start);
}

}  // namespace dunlin::json
