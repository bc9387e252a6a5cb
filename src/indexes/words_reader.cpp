#include "dunlin/indexes/words_reader.h"

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin::indexes {
namespace {

constexpr std::string_view kNotConvertible = "Could not convert argument to expected type";
constexpr std::string_view kNotProvided = "Expected an argument, but none provided";

}  // namespace

bool WordsReader::take(std::string_view keyword) {
  if (is_done() || !equals_ignoring_case(peek(), keyword)) return false;
  option_ = words_[position++];
  return true;
}

bool WordsReader::flag(std::string_view keyword, bool& variable, bool value) {
  if (!take(keyword)) return false;
  variable = value;
  return true;
}

Result<std::string_view> WordsReader::text() {
  if (is_done()) return bad(kNotProvided);
  return words_[position++];
}

Result<int64_t> WordsReader::integer(int64_t min, int64_t max) {
  const auto value = parse_integer(DUNLIN_TRY(text()));
  if (!value) return bad(kNotConvertible);
  if (*value < min || *value > max) return bad("Value is outside acceptable bounds");
  return *value;
}

Result<double> WordsReader::real() {
  const auto value = parse_double(DUNLIN_TRY(text()));
  if (!value) return bad(kNotConvertible);
  return *value;
}

Result<Args> WordsReader::list() {
  const auto count = static_cast<size_t>(DUNLIN_TRY(integer(0)));
  if (count > words_.size() - position) return bad(kNotProvided);
  return words_.subspan(std::exchange(position, position + count), count);
}

Error WordsReader::unknown() const {
  return Error::format("Unknown argument `{}` at position {} for <main>", peek().substr(0, 128), position);
}

Error WordsReader::bad(std::string_view problem) const {
  return Error::format("Bad arguments for {}: {}", to_upper(option_), problem);
}

}  // namespace dunlin::indexes
