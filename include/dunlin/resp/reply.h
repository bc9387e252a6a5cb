#pragma once

#include <charconv>
#include <cstdint>
#include <string_view>

#include "dunlin/base/bytes.h"
#include "dunlin/base/element.h"
#include "dunlin/base/result.h"
#include "dunlin/resp/output_buffer.h"

namespace dunlin {

enum class Protocol : uint8_t { kResp2 = 2, kResp3 = 3 };

/// What writing a reply returns, so that a handler can end with `return reply.integer(n);`.
struct Replied {
  operator Status() const { return {}; }
};

/// Writes replies in a client's protocol. Methods are named for RESP3 and fall back to the RESP2 form.
/// An aggregate is its header followed by its elements. Cheap to copy.
class Reply {
 public:
  Reply(OutputBuffer& output, Protocol protocol) : output_(&output), protocol_(protocol) {}

  bool is_resp3() const { return protocol_ == Protocol::kResp3; }
  /// A handler that writes without bound must stop once this is true.
  bool overflowed() const { return output_->overflowed(); }

  Replied ok() { return raw("+OK\r\n"); }
  Replied simple(std::string_view text);
  /// `message` starts with its code. Line breaks in it become spaces.
  Replied error(std::string_view message);
  Replied null() { return raw(is_resp3() ? "_\r\n" : "$-1\r\n"); }
  Replied null_array() { return raw(is_resp3() ? "_\r\n" : "*-1\r\n"); }
  Replied integer(std::integral auto value) { return header(':', static_cast<int64_t>(value)); }
  Replied boolean(bool value);
  Replied real(double value);
  Replied big_number(std::string_view digits);
  /// Text for people to read; `format` has three letters.
  Replied verbatim(std::string_view text, std::string_view format = "txt");

  Replied bulk(std::string_view bytes) {
    char* out = write_header(output_->reserve(kMaxHeader + bytes.size() + 2), '$', std::ssize(bytes));
    output_->commit(write_line_end(copy_bytes(bytes, out)));
    return {};
  }
  template <std::same_as<Element> Stored>
  Replied bulk(Stored element) {
    return element.is_integer() ? bulk_integer(element.integer()) : bulk(element.bytes());
  }
  template <class Text>
  Replied bulk_or_null(const std::optional<Text>& text) {
    return text ? bulk(*text) : null();
  }
  Replied bulk_integer(int64_t value);
  /// Sends `bytes` without a copy; see OutputBuffer::append_shared().
  Replied bulk_shared(std::shared_ptr<const void> owner, std::string_view bytes);
  /// An array of all the strings in `range`.
  template <class Range>
  Replied bulk_array(const Range& range) {
    array(std::size(range));
    for (const auto& text : range) bulk(text);
    return {};
  }

  Replied array(size_t size) {
    if (size >= kLongArray) output_->expect_array(size);
    return header('*', static_cast<int64_t>(size));
  }
  Replied map(size_t pairs) {
    return is_resp3() ? header('%', static_cast<int64_t>(pairs)) : array(pairs * 2);
  }
  Replied set(size_t size) { return header(is_resp3() ? '~' : '*', static_cast<int64_t>(size)); }
  Replied push(size_t size) { return header(is_resp3() ? '>' : '*', static_cast<int64_t>(size)); }
  /// Writes a map's key, for its value to follow: `reply.field("id").integer(id)`.
  Reply& field(std::string_view name) {
    bulk(name);
    return *this;
  }

  /// For an aggregate whose size is known only afterwards: take a mark, write the elements, then put the
  /// header at the mark.
  struct Mark {
    size_t offset;
  };
  Mark mark() const { return {output_->size()}; }
  /// Takes back all that was written since the mark.
  void retract(Mark mark) { output_->truncate(mark.offset); }
  Replied array_at(Mark mark, size_t size) { return header_at(mark, '*', size); }
  Replied set_at(Mark mark, size_t size) { return header_at(mark, is_resp3() ? '~' : '*', size); }
  Replied map_at(Mark mark, size_t pairs) {
    return is_resp3() ? header_at(mark, '%', pairs) : array_at(mark, pairs * 2);
  }

  /// Bytes that are already encoded.
  Replied raw(std::string_view bytes) {
    output_->append(bytes);
    return {};
  }
  Replied raw(std::unique_ptr<LazyBytes> source) {
    output_->append_lazy(std::move(source));
    return {};
  }

 private:
  static constexpr size_t kMaxHeader = 1 + 20 + 2;
  static constexpr size_t kLongArray = 1024;

  static char* write_line_end(char* out) {
    out[0] = '\r';
    out[1] = '\n';
    return out + 2;
  }
  static char* write_header(char* out, char kind, int64_t number) {
    *out++ = kind;
    if (static_cast<uint64_t>(number) >= 100) return write_line_end(write_long_number(out, number));
    if (number >= 10) *out++ = static_cast<char>('0' + number / 10);
    *out++ = static_cast<char>('0' + number % 10);
    return write_line_end(out);
  }
  static char* write_long_number(char* out, int64_t number);

  Replied header(char kind, int64_t number) {
    output_->commit(write_header(output_->reserve(kMaxHeader), kind, number));
    return {};
  }
  Replied header_at(Mark mark, char kind, size_t number);
  Replied line(char kind, std::string_view text);

  OutputBuffer* output_;
  Protocol protocol_;
};

}  // namespace dunlin
