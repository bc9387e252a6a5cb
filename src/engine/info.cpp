#include "dunlin/engine/info.h"

#include "dunlin/base/number_text.h"

namespace dunlin {
namespace {

/// What each byte is written as.
constexpr std::array<char, 256> spelling_without(std::string_view forbidden) {
  std::array<char, 256> spelling{};
  for (size_t byte = 0; byte < spelling.size(); ++byte) spelling[byte] = static_cast<char>(byte);
  for (const char c : forbidden) spelling[static_cast<uint8_t>(c)] = '_';
  return spelling;
}

constexpr auto kInNames = spelling_without("#:\r\n");
constexpr auto kInValues = spelling_without("\r\n");

}  // namespace

void InfoWriter::add(std::string_view name, std::string_view value) {
  const size_t start = text_.size();
  text_.resize(start + name.size() + value.size() + 3);
  char* out = text_.data() + start;
  for (const char c : name) *out++ = kInNames[static_cast<uint8_t>(c)];
  *out++ = ':';
  for (const char c : value) *out++ = kInValues[static_cast<uint8_t>(c)];
  *out++ = '\r';
  *out = '\n';
}

void InfoWriter::add_size(std::string_view name, size_t bytes) {
  add(name, bytes);
  add(std::string(name) + "_human", format_bytes(bytes));
}

void InfoWriter::start_section(std::string_view title) {
  text_.append(text_.empty() ? "# " : "\r\n# ").append(title).append("\r\n");
}

}  // namespace dunlin
