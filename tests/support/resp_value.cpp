#include "support/resp_value.h"

#include <algorithm>
#include <stdexcept>

#include "dunlin/base/text.h"

namespace dunlin {

Words words_of(std::string_view line) { return split_words(line).value(); }

std::string encode_request(const Words& words) {
  std::string bytes = "*" + std::to_string(words.size()) + "\r\n";
  for (const std::string& word : words)
    bytes.append("$").append(std::to_string(word.size())).append("\r\n").append(word).append("\r\n");
  return bytes;
}

std::optional<RespValue> RespValue::take(std::string_view& bytes) {
  const size_t line_end = bytes.find("\r\n");
  if (line_end == std::string_view::npos) return std::nullopt;
  RespValue value{
      .kind = bytes[0], .is_null = bytes[0] == '_', .text = std::string(bytes.substr(1, line_end - 1))};
  std::string_view rest = bytes.substr(line_end + 2);
  if (std::string_view("$=*%~>").contains(value.kind)) {
    const int64_t size = value.integer();
    value.text.clear();
    value.is_null = size < 0;
    if (size >= 0 && (value.kind == '$' || value.kind == '=')) {
      if (std::ssize(rest) < size + 2) return std::nullopt;
      if (rest.substr(size, 2) != "\r\n") throw std::runtime_error("a bulk reply has the wrong length");
      value.text = rest.substr(0, size);
      rest.remove_prefix(size + 2);
    } else {
      while (std::ssize(value.elements) < (value.kind == '%' ? 2 * size : size)) {
        auto element = take(rest);
        if (!element) return std::nullopt;
        value.elements.push_back(std::move(*element));
      }
    }
  } else if (!std::string_view("+-:_,#(").contains(value.kind)) {
    throw std::runtime_error("not RESP: " + quote(bytes.substr(0, 80)));
  }
  bytes = rest;
  return value;
}

std::string RespValue::show() const {
  if (is_null) return kind == '*' ? "nil-array" : "nil";
  if (kind == ':') return text;
  if (kind == '$' || kind == '=') return (kind == '=' ? "='" : "'") + text + "'";
  if (!std::string_view("*%~>").contains(kind)) return kind + text;
  std::string inner;
  for (size_t i = 0; i < elements.size(); ++i) {
    if (i > 0) inner += kind == '%' && i % 2 == 1 ? ": " : ", ";
    inner += elements[i].show();
  }
  if (kind == '%') return "{" + inner + "}";
  return (kind == '*' ? "" : std::string(1, kind)) + "[" + inner + "]";
}

RespValue RespValue::sorted(size_t group) const {
  if (kind == '%') group = 2;
  if (elements.size() % group != 0) return *this;
  std::vector<std::pair<std::string, size_t>> order;
  for (size_t i = 0; i < elements.size(); i += group) order.emplace_back(elements[i].show(), i);
  std::ranges::sort(order);
  RespValue result{.kind = kind, .is_null = is_null, .text = text};
  for (const auto& [shown, first] : order) {
    for (size_t i = first; i < first + group; ++i) result.elements.push_back(elements[i]);
  }
  return result;
}

const RespValue& RespValue::operator[](std::string_view key) const {
  for (size_t i = 0; i + 1 < elements.size(); i += 2) {
    if (elements[i].text == key) return elements[i + 1];
  }
  throw std::runtime_error("no field " + std::string(key) + " in " + show());
}

std::string info_field(std::string_view info, std::string_view name) {
  for (const std::string_view line : split(info, '\n')) {
    if (line.starts_with(name) && line.substr(name.size()).starts_with(':'))
      return std::string(trim(line.substr(name.size() + 1)));
  }
  return "";
}

}  // namespace dunlin
