#include "dunlin/engine/info.h"

#include "dunlin/base/number_text.h"

namespace dunlin {

void InfoWriter::add(std::string_view name, std::string_view value) {
  for (const char c : name) text_ += std::string_view("#:\r\n").contains(c) ? '_' : c;
  text_ += ':';
  for (const char c : value) text_ += c == '\r' || c == '\n' ? '_' : c;
  text_ += "\r\n";
}

void InfoWriter::add_size(std::string_view name, size_t bytes) {
  add(name, bytes);
  add(fmt::format("{}_human", name), format_bytes(bytes));
}

void InfoWriter::start_section(std::string_view title) {
  text_ += fmt::format("{}# {}\r\n", text_.empty() ? "" : "\r\n", title);
}

}  // namespace dunlin
