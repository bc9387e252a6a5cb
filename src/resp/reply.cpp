#include "dunlin/resp/reply.h"

#include <algorithm>

namespace dunlin {

Replied Reply::simple(std::string_view text) { return line('+', text); }

Replied Reply::error(std::string_view message) {
  return line('-', message.substr(0, message.find_last_not_of("\r\n") + 1));
}

Replied Reply::boolean(bool value) {
  if (!is_resp3()) return integer(value ? 1 : 0);
  return raw(value ? "#t\r\n" : "#f\r\n");
}

Replied Reply::real(double value) {
  const NumberText text(value);
  return is_resp3() ? line(',', text) : bulk(text.view());
}

Replied Reply::big_number(std::string_view digits) { return is_resp3() ? line('(', digits) : bulk(digits); }

Replied Reply::verbatim(std::string_view text, std::string_view format) {
  if (!is_resp3()) return bulk(text);
  header('=', std::ssize(format) + 1 + std::ssize(text));
  raw(format);
  raw(":");
  raw(text);
  return raw("\r\n");
}

Replied Reply::bulk_integer(int64_t value) { return bulk(NumberText(value).view()); }

Replied Reply::bulk_shared(std::shared_ptr<const void> owner, std::string_view bytes) {
  header('$', std::ssize(bytes));
  output_->append_shared(std::move(owner), bytes);
  return raw("\r\n");
}

char* Reply::write_long_number(char* out, int64_t number) { return std::to_chars(out, out + 20, number).ptr; }

Replied Reply::header_at(Mark mark, char kind, size_t number) {
  char text[kMaxHeader];
  output_->insert(mark.offset, {text, write_header(text, kind, static_cast<int64_t>(number))});
  return {};
}

Replied Reply::line(char kind, std::string_view text) {
  char* out = output_->reserve(1 + text.size() + 2);
  *out++ = kind;
  out = std::ranges::replace_copy_if(text, out, [](char c) { return c == '\r' || c == '\n'; }, ' ').out;
  output_->commit(write_line_end(out));
  return {};
}

}  // namespace dunlin
