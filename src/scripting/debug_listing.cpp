#include "dunlin/scripting/debug_listing.h"

#include <algorithm>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"

namespace dunlin::scripting {

DebugListing::DebugListing(DebugChannel& channel, std::string_view source)
    : channel_(channel), lines_(split(source.substr(0, source.find_last_not_of("\r\n") + 1), '\n')) {}

void DebugListing::show_line(int64_t line) {
  const bool exists = line >= 1 && line <= std::ssize(lines_);
  std::string_view text = exists ? lines_[line - 1] : "<out of range source code line>";
  if (text.ends_with('\r')) text.remove_suffix(1);
  channel_.say(fmt::format("{}{}{:<3} {}", line == current_line ? "->" : "  ",
                           has_breakpoint(line) ? '#' : ' ', line, text));
}

void DebugListing::show_around(int64_t line, int64_t context) {
  const int64_t last = std::min<int64_t>(line + context, std::ssize(lines_));
  for (int64_t each = std::max<int64_t>(line - context, 1); each <= last; ++each) show_line(each);
}

void DebugListing::list(Args words) {
  constexpr int64_t kUsualContext = 5;
  const auto number = [](std::string_view word) {
    return std::clamp<int64_t>(parse_integer(word).value_or(0), 0, INT32_MAX);
  };
  const int64_t line = words.empty() ? 0 : number(words[0]);
  show_around(line == 0 ? current_line : line, words.size() > 1 ? number(words[1]) : kUsualContext);
}

void DebugListing::edit_breakpoints(Args words) {
  if (words.empty()) show_breakpoints();
  for (const std::string_view word : words) {
    if (const auto line = parse_integer(word); line && *line != INT64_MIN) {
      edit_breakpoint(*line);
    } else {
      channel_.say(fmt::format("Invalid argument:'{}'", word));
    }
  }
}

void DebugListing::show_breakpoints() {
  channel_.say(breakpoints_.empty() ? "No breakpoints set. Use 'b <line>' to add one."
                                    : fmt::format("{} breakpoints set:", breakpoints_.size()));
  for (const int64_t line : breakpoints_) show_line(line);
}

void DebugListing::edit_breakpoint(int64_t line) {
  if (line == 0) {
    breakpoints_.clear();
    channel_.say("All breakpoints removed.");
  } else if (line < 0) {
    channel_.say(breakpoints_.erase(-line) > 0 ? "Breakpoint removed."
                                               : "No breakpoint in the specified line.");
  } else if (line <= std::ssize(lines_) && breakpoints_.insert(line).second) {
    show_around(line, 1);
  } else {
    channel_.say("Wrong line number.");
  }
}

}  // namespace dunlin::scripting
