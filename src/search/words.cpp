#include "dunlin/search/words.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <vector>

#include "dunlin/base/text.h"

namespace dunlin::search {
namespace {

bool is_ascii(char c) { return static_cast<uint8_t>(c) < 0x80; }

constexpr std::array<bool, 256> kAsciiLetters = [] {
  std::array<bool, 256> letters{};
  for (size_t c = 0; c < letters.size(); ++c)
    letters[c] = (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
  return letters;
}();

void append_character(int32_t code, std::string& out) {
  std::array<utf8proc_uint8_t, 4> bytes{};
  out.append(bytes.begin(), bytes.begin() + utf8proc_encode_char(code, bytes.data()));
}

/// utf8proc_map() would also sort runs of combining marks, in quadratic time. Composing alone is linear.
void append_composed(std::vector<utf8proc_int32_t>& codes, std::string& out) {
  const auto options = static_cast<utf8proc_option_t>(UTF8PROC_COMPOSE | UTF8PROC_STABLE);
  const utf8proc_ssize_t count = utf8proc_normalize_utf32(codes.data(), std::ssize(codes), options);
  if (count >= 0) codes.resize(count);
  for (const int32_t code : codes) append_character(code, out);
  codes.clear();
}

void add_folded_codes(int32_t code, std::vector<utf8proc_int32_t>& codes) {
  std::array<utf8proc_int32_t, 8> parts{};
  const utf8proc_ssize_t count =
      utf8proc_decompose_char(code, parts.data(), parts.size(), UTF8PROC_CASEFOLD, nullptr);
  if (count < 0 || count > std::ssize(parts)) {
    codes.push_back(code);
    return;
  }
  codes.insert(codes.end(), parts.begin(), parts.begin() + count);
}

/// The bytes of the separator that a backslash at the start of `text` escapes; 0 if there is none.
size_t escaped_size(std::string_view text) {
  if (text.size() < 2 || text[0] != '\\') return 0;
  const Character next = first_character(text.substr(1));
  return is_separator(next) ? next.size : 0;
}

}  // namespace

Character first_character(std::string_view text) {
  if (is_ascii(text[0])) return {text[0], 1};
  utf8proc_int32_t code = 0;
  const utf8proc_ssize_t size =
      utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()), std::ssize(text), &code);
  if (size <= 0) return {-static_cast<uint8_t>(text[0]), 1};
  return {code, static_cast<size_t>(size)};
}

bool is_separator(Character character) {
  if (character.size == 1) return character.code >= 0 && !kAsciiLetters[character.code];
  const utf8proc_category_t category = utf8proc_category(character.code);
  return (category >= UTF8PROC_CATEGORY_PD && category <= UTF8PROC_CATEGORY_PO) ||
         (category >= UTF8PROC_CATEGORY_ZS && category <= UTF8PROC_CATEGORY_CC);
}

size_t word_size(std::string_view text) {
  size_t size = 0;
  while (size < text.size()) {
    if (kAsciiLetters[static_cast<uint8_t>(text[size])]) {
      ++size;
    } else if (const Character next = first_character(text.substr(size)); !is_separator(next)) {
      size += next.size;
    } else if (const size_t escaped = escaped_size(text.substr(size)); escaped > 0) {
      size += 1 + escaped;
    } else if (text.substr(size).starts_with("\\_")) {
      size += 2;
    } else {
      break;
    }
  }
  return size;
}

std::string unescape(std::string_view text) {
  std::string plain;
  for (size_t at = 0; at < text.size(); ++at) {
    if (escaped_size(text.substr(at)) > 0 || text.substr(at).starts_with("\\_")) ++at;
    plain += text[at];
  }
  return plain;
}

void append_folded(std::string_view text, std::string& out) {
  if (std::ranges::all_of(text, is_ascii)) {
    for (const char c : text) out += to_lower(c);
    return;
  }
  std::vector<utf8proc_int32_t> codes;
  while (!text.empty()) {
    const Character next = first_character(text);
    if (next.code >= 0) {
      add_folded_codes(next.code, codes);
    } else {
      append_composed(codes, out);
      out += text[0];
    }
    text.remove_prefix(next.size);
  }
  append_composed(codes, out);
}

std::string folded(std::string_view text) {
  std::string result;
  append_folded(text, result);
  return result;
}

std::string lowercased(std::string_view text) {
  std::string result;
  while (!text.empty()) {
    const Character next = first_character(text);
    if (next.size == 1) {
      result += to_lower(text[0]);
    } else {
      append_character(utf8proc_tolower(next.code), result);
    }
    text.remove_prefix(next.size);
  }
  return result;
}

bool Tokenizer::next() {
  for (begin_ = end_; begin_ < text_.size(); begin_ += first_character(text_.substr(begin_)).size) {
    const std::string_view raw = text_.substr(begin_, word_size(text_.substr(begin_)));
    if (raw.empty()) continue;
    end_ = begin_ + raw.size();
    word_.clear();
    append_folded(raw.contains('\\') ? std::string_view(unescape(raw)) : raw, word_);
    return true;
  }
  return false;
}

}  // namespace dunlin::search
