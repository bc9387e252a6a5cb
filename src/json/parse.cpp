#include "dunlin/json/parse.h"

#include <simdjson.h>

#include <charconv>

#include "dunlin/json/builder.h"

namespace dunlin::json {
namespace {

/// A parser keeps about 15 times the longest text that it has seen, so a longer text gets one of its own.
constexpr size_t kLongestForSharedParser = 16 * 1024;

/// Writes what simdjson has parsed as a flat value.
class Transcriber {
 public:
  /// Only an escape can put a character that needs one into a string.
  Transcriber(Buffer& out, std::string_view text) : builder_(out), has_escapes_(text.contains('\\')) {}

  /// False if it is too deep.
  bool write(simdjson::dom::element element, size_t depth) {
    using Type = simdjson::dom::element_type;
    switch (element.type()) {
      case Type::STRING:
        write_text(element);
        break;
      case Type::INT64:
        write_integer(element.get_int64().value_unsafe());
        break;
      case Type::UINT64:
        builder_.number(element.get_uint64().value_unsafe());
        break;
      case Type::DOUBLE:
        builder_.number(element.get_double().value_unsafe());
        break;
      case Type::BOOL:
        builder_.copy(Value::of(element.get_bool().value_unsafe()));
        break;
      case Type::ARRAY:
        return depth < kMaxDepth && write_array(element.get_array().value_unsafe(), depth + 1);
      case Type::OBJECT:
        return depth < kMaxDepth && write_object(element.get_object().value_unsafe(), depth + 1);
      default:
        builder_.copy(Value::null());
    }
    return true;
  }

  bool fits() const { return builder_.fits(); }
  bool saw_zero() const { return saw_zero_; }

 private:
  bool is_plain(std::string_view text) const { return !has_escapes_ || needs_no_escapes(text); }

  void write_text(simdjson::dom::element element) {
    const std::string_view text = element.get_string().value_unsafe();
    builder_.string(text, is_plain(text));
  }
  void write_integer(int64_t integer) {
    saw_zero_ |= integer == 0;
    builder_.number(integer);
  }
  bool write_array(simdjson::dom::array elements, size_t depth) {
    const Builder::Open array = builder_.open();
    for (const simdjson::dom::element element : elements) {
      if (!write(element, depth)) return false;
    }
    builder_.close_array(array);
    return true;
  }
  bool write_object(simdjson::dom::object members, size_t depth) {
    Builder::Open object = builder_.open();
    for (const auto [name, value] : members) {
      builder_.name(object, name, is_plain(name));
      if (value.is_string()) {
        write_text(value);
      } else if (!write(value, depth)) {
        return false;
      }
    }
    builder_.close_object(object);
    return true;
  }

  Builder builder_;
  bool has_escapes_;
  bool saw_zero_ = false;
};

/// Whether the token is -0, or an integer that 64 bits cannot hold.
bool is_integer_for_a_double(std::string_view token) {
  const auto overflows = [&](auto number) {
    const auto [end, error] = std::from_chars(token.begin(), token.end(), number);
    return end == token.end() && error == std::errc::result_out_of_range;
  };
  return token == "-0" || (token.starts_with('-') ? overflows(int64_t{}) : overflows(uint64_t{}));
}

/// simdjson reads -0 as 0 and refuses integers beyond 64 bits; Redis takes both as doubles. This gives them a
/// fraction. It is empty if there are none.
std::string respell_integers(std::string_view text) {
  std::string respelt;
  size_t copied = 0;
  for (size_t at = 0; at < text.size();) {
    if (text[at] == '"') {
      for (++at; at < text.size() && text[at] != '"';) at += text[at] == '\\' ? 2 : 1;
      ++at;
      continue;
    }
    const size_t end = std::min(text.find_first_not_of("0123456789+-.eE", at), text.size());
    if (is_integer_for_a_double(text.substr(at, end - at))) {
      respelt.append(text.substr(copied, end - copied)).append(".0");
      copied = end;
    }
    at = std::max(end, at + 1);
  }
  return copied == 0 ? respelt : respelt.append(text.substr(copied));
}

bool may_have_minus_zero(std::string_view text) {
  for (size_t at = text.find("-0"); at != std::string_view::npos; at = text.find("-0", at + 2)) {
    if (at + 2 == text.size() || std::string_view(",]} \t\r\n").contains(text[at + 2])) return true;
  }
  return false;
}

Error error_for(simdjson::error_code code) {
  if (code == simdjson::DEPTH_ERROR) return kTooDeep;
  if (code == simdjson::CAPACITY || code == simdjson::MEMALLOC) return kTooLarge;
  return Error::format("ERR invalid JSON: {}", simdjson::error_message(code));
}

Status parse_with(simdjson::dom::parser& parser, std::string_view text, Buffer& out) {
  const size_t start = out.size();
  // simdjson reads past the end of the text. It is done with this copy before the value overwrites it.
  char* padded = out.reserve(text.size() + simdjson::SIMDJSON_PADDING);
  std::memset(copy_bytes(text, padded), ' ', simdjson::SIMDJSON_PADDING);
  simdjson::dom::element root;
  const simdjson::error_code code = parser.parse(padded, text.size(), false).get(root);

  Transcriber transcriber(out, text);
  if (code == simdjson::SUCCESS && !transcriber.write(root, 0)) return kTooDeep;
  // The code for an integer beyond 64 bits depends on the release: NUMBER_ERROR, or the newer BIGINT_ERROR.
  if (code != simdjson::SUCCESS || (transcriber.saw_zero() && may_have_minus_zero(text))) {
    if (const std::string respelt = respell_integers(text); !respelt.empty()) {
      out.truncate(start);
      return parse_with(parser, respelt, out);
    }
  }
  if (code != simdjson::SUCCESS) return error_for(code);
  return transcriber.fits() ? Status() : kTooLarge;
}

}  // namespace

Result<Value> parse_text(std::string_view text, Buffer& out) {
  // Only some releases of simdjson skip a byte order mark, and a replica must refuse what its primary does.
  if (text.starts_with("\xef\xbb\xbf")) return error_for(simdjson::TAPE_ERROR);
  const size_t start = out.size();
  if (text.size() <= kLongestForSharedParser) {
    static thread_local simdjson::dom::parser shared;
    DUNLIN_TRY(parse_with(shared, text, out));
  } else {
    simdjson::dom::parser own;
    DUNLIN_TRY(parse_with(own, text, out));
  }
  return Value(out.data() + start);
}

bool is_utf8(std::string_view text) { return text.empty() || simdjson::validate_utf8(text); }

}  // namespace dunlin::json
