#pragma once

#include <cstdint>
#include <set>
#include <string_view>
#include <vector>

#include "dunlin/scripting/debug_channel.h"

namespace dunlin::scripting {

/// A script's lines and breakpoints, and the debugger's commands about them.
class DebugListing {
 public:
  /// `source` must outlive this.
  DebugListing(DebugChannel& channel, std::string_view source);

  bool has_breakpoint(int64_t line) const { return breakpoints_.contains(line); }
  void show_line(int64_t line);
  void show_all() { show_around(1, std::ssize(lines_)); }
  /// `list [line [context]]` and `break [line ...]`, given the words after the name.
  void list(Args words);
  void edit_breakpoints(Args words);

  int current_line = 0;

 private:
  void show_around(int64_t line, int64_t context);
  void show_breakpoints();
  void edit_breakpoint(int64_t line);

  DebugChannel& channel_;
  std::vector<std::string_view> lines_;
  std::set<int64_t> breakpoints_;
};

}  // namespace dunlin::scripting
