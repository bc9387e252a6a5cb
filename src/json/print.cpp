#include "dunlin/json/print.h"

#include <charconv>
#include <cmath>

namespace dunlin::json {
namespace {

/// No encoded byte makes more text: a control character is `\u0001`, and a tag may be `false,`.
constexpr size_t kMaxExpansion = 6;
/// Enough for any number, and for a string that is copied as one piece of this size.
constexpr size_t kSlack = 32;

/// Plain notation from 1e-5 to below 1e16, as in Redis.
char* print_real(double value, char* out) {
  const double size = std::abs(value);
  if (size == 0 || (size >= 1e-5 && size < 1e16)) {
    char* end = std::to_chars(out, out + kSlack, value, std::chars_format::fixed).ptr;
    return std::find(out, end, '.') == end ? copy_bytes(".0", end) : end;
  }
  char* end = std::to_chars(out, out + kSlack, value, std::chars_format::scientific).ptr;
  char* sign = std::find(out, end, 'e') + 1;
  const char* digits = sign[1] == '0' ? sign + 2 : sign + 1;
  return copy_bytes({digits, end}, *sign == '-' ? sign + 1 : sign);
}

char* print_number(Number number, char* out) {
  if (const auto* integer = std::get_if<int64_t>(&number))
    return std::to_chars(out, out + kSlack, *integer).ptr;
  if (const auto* real = std::get_if<double>(&number)) return print_real(*real, out);
  return std::to_chars(out, out + kSlack, std::get<uint64_t>(number)).ptr;
}

char* print_escaped(std::string_view text, char* out) {
  static constexpr std::string_view kWithLetters = "\"\\\b\f\n\r\t";
  static constexpr std::string_view kLetters = "\"\\bfnrt";
  static constexpr std::string_view kHexDigits = "0123456789abcdef";
  for (const char c : text) {
    if (static_cast<uint8_t>(c) >= ' ' && c != '"' && c != '\\') {
      *out++ = c;
    } else if (const size_t at = kWithLetters.find(c); at != std::string_view::npos) {
      *out++ = '\\';
      *out++ = kLetters[at];
    } else {
      out = copy_bytes("\\u00", out);
      *out++ = kHexDigits[c >> 4];
      *out++ = kHexDigits[c & 15];
    }
  }
  return out;
}

char* print_packed(Value value, const char* readable_end, char* out);

/// Moves `at` past the value. Most values are short strings, which a copy of a fixed size does without a
/// branch on their length.
[[gnu::always_inline]] inline char* print_next(const char*& at, const char* readable_end, char* out) {
  const size_t size = static_cast<uint8_t>(*at);
  if (tag_at(at) >= Tag::kSmallInteger)
    return print_packed(Value(std::exchange(at, at + encoded_size(at))), readable_end, out);
  *out++ = '"';
  if (size <= kSlack && std::cmp_greater(readable_end - at, kSlack)) {
    std::memcpy(out, at + 1, kSlack);
  } else {
    copy_bytes({at + 1, size}, out);
  }
  at += 1 + size;
  out[size] = '"';
  return out + size + 1;
}

char* print_packed_container(Value container, const char* readable_end, char* out) {
  const bool is_object = container.tag() == Tag::kObject;
  const std::string_view body = body_at(container.address());
  *out++ = is_object ? '{' : '[';
  for (const char* at = body.begin(); at != body.end();) {
    if (is_object) {
      out = print_next(at, readable_end, out);
      *out++ = ':';
    }
    out = print_next(at, readable_end, out);
    *out++ = ',';
  }
  if (!body.empty()) --out;
  *out++ = is_object ? '}' : ']';
  return out;
}

/// Without white space, and into room that is known to suffice.
char* print_packed(Value value, const char* readable_end, char* out) {
  switch (value.kind()) {
    case Kind::kNull:
      return copy_bytes("null", out);
    case Kind::kBoolean:
      return copy_bytes(value.boolean() ? "true" : "false", out);
    case Kind::kInteger:
    case Kind::kReal:
      return print_number(value.number(), out);
    case Kind::kString:
      *out++ = '"';
      out = value.is_plain_string() ? copy_bytes(value.string(), out) : print_escaped(value.string(), out);
      *out++ = '"';
      return out;
    default:
      return print_packed_container(value, readable_end, out);
  }
}

}  // namespace

void Printer::value(Value value) {
  if (value.tag() < Tag::kWidePlainString && (is_compact_ || !value.is_container())) {
    const std::string_view bytes = value.bytes();
    out_.commit(print_packed(value, bytes.end(), out_.reserve(kMaxExpansion * bytes.size() + kSlack)));
  } else if (value.kind() == Kind::kString) {
    string(value.string(), value.is_plain_string());
  } else if (value.kind() == Kind::kArray) {
    open('[');
    value.for_each_element([&](Value element) {
      next();
      this->value(element);
      return !overflowed();
    });
    close(']');
  } else {
    open('{');
    value.for_each_member([&](std::string_view text, Value member) {
      name(text);
      this->value(member);
      return !overflowed();
    });
    close('}');
  }
}

void Printer::array_of(std::span<const Value> values) {
  open('[');
  for (size_t at = 0; at < values.size() && !overflowed(); ++at) {
    next();
    value(values[at]);
  }
  close(']');
}

void Printer::open(char bracket) {
  out_.append(bracket);
  ++level_;
  is_first_ = true;
}

void Printer::next() {
  if (!std::exchange(is_first_, false)) out_.append(',');
  if (!is_compact_) new_line();
}

void Printer::name(std::string_view text) {
  next();
  string(text, false);
  out_.append(':');
  if (!overflowed()) out_.append(style_.space);
}

void Printer::close(char bracket) {
  --level_;
  if (!std::exchange(is_first_, false) && !is_compact_) new_line();
  out_.append(bracket);
}

void Printer::string(std::string_view text, bool is_plain) {
  out_.append('"');
  if (is_plain) out_.append(text);
  for (size_t at = 0; !is_plain && at < text.size(); at += kMaxPacked) {
    const std::string_view piece = text.substr(at, kMaxPacked);
    out_.commit(print_escaped(piece, out_.reserve(kMaxExpansion * piece.size())));
  }
  out_.append('"');
}

void Printer::new_line() {
  if (!overflowed()) out_.append(style_.newline);
  for (size_t level = 0; level < level_ && !overflowed(); ++level) out_.append(style_.indent);
}

std::string to_text(Value value) {
  Buffer text;
  Printer(text).value(value);
  return std::string(text.view());
}

}  // namespace dunlin::json
