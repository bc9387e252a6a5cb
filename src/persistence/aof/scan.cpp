#include "dunlin/persistence/aof/scan.h"

#include <algorithm>
#include <cassert>

#include "dunlin/base/crc64.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/persistence/aof/format.h"
#include "dunlin/persistence/rdb/format.h"

namespace dunlin::aof {
namespace {

constexpr size_t kLongestAnnotation = 1024;

class Scanner {
 public:
  Scanner(Source& source, const Visitor& visit) : input_(source), visit_(visit) {}

  Scan run(bool expects_rdb) && {
    read_rdb(expects_rdb);
    while (scan_.end == Scan::End::kWhole && input_.fill(1)) {
      if (input_.view().starts_with('#')) {
        read_annotation();
      } else {
        read_command();
      }
    }
    if (scan_.end == Scan::End::kWhole && in_transaction_) stop_torn();
    if (swallowed_checksum_) stop_at_batch();
    if (!input_.status()) stop(Scan::End::kUnusable, input_.status().error().message());
    return std::move(scan_);
  }

 private:
  void stop(Scan::End end, std::string problem) {
    scan_.end = end;
    scan_.problem = std::move(problem);
  }
  void stop_torn() { stop(Scan::End::kTorn, std::string(log_phrase::kAofIsTorn)); }
  void stop_malformed() { stop(Scan::End::kDamaged, std::string(log_phrase::kAofIsMalformed)); }
  void stop_at_batch() {
    stop(Scan::End::kDamaged, "Checksum mismatch");
    scan_.sound_size = scan_.batch_start;
  }

  void start_batch() {
    batch_start_ = input_.offset();
    input_.restart_checksum();
    swallowed_checksum_ = false;
  }
  void mark_sound() {
    if (in_transaction_) return;
    scan_.sound_size = input_.offset();
    scan_.batch_start = batch_start_;
  }
  bool fill_more() { return input_.fill(input_.view().size() + 1); }

  void read_rdb(bool expected) {
    input_.fill(rdb::kFileHeaderSize);
    if (!expected && !input_.view().starts_with(rdb::kRedisMagic) &&
        !input_.view().starts_with(rdb::kValkeyMagic))
      return;
    if (const Status read = visit_.rdb(input_); !read) {
      stop(Scan::End::kUnusable, fmt::format("Bad RDB ({})", read.error().message()));
      return;
    }
    start_batch();
    mark_sound();
  }

  void read_annotation() {
    input_.fill(kLongestAnnotation);
    const size_t line_end = input_.view().substr(0, kLongestAnnotation).find('\n');
    if (line_end == std::string_view::npos) {
      input_.view().size() < kLongestAnnotation ? stop_torn() : stop_malformed();
      return;
    }
    const std::string_view line = input_.view().substr(0, line_end + 1);
    const bool ends_batch = line.starts_with(kChecksumTag);
    if (ends_batch && !is_right_checksum(line)) {
      stop_at_batch();
      return;
    }
    input_.consume(line.size());
    if (ends_batch) {
      ++scan_.checksums;
      start_batch();
    }
    mark_sound();
  }

  bool is_right_checksum(std::string_view line) {
    expected_line_.clear();
    Batch{.size = input_.offset() - batch_start_, .checksum = input_.checksum()}.end(expected_line_);
    return line == expected_line_;
  }

  void read_command() {
    using Outcome = RequestParser::Outcome;
    arguments_.clear();
    RequestParser::Parsed parsed{Outcome::kInvalid};
    if (input_.view().starts_with('*')) {
      do {
        parsed = parser_.parse(input_.view(), {.max_bulk_size = INT64_MAX}, arguments_);
      } while (parsed.outcome == Outcome::kIncomplete && fill_more());
    }
    const Args args = arguments_.views;
    if (parsed.outcome == Outcome::kIncomplete) {
      if (find_own_checksum(input_.view()) != std::string_view::npos) swallowed_checksum_ = true;
    } else if (parsed.outcome == Outcome::kComplete && has_swallowed_checksum(parsed.size)) {
      swallowed_checksum_ = true;
    }
    if (parsed.outcome == Outcome::kIncomplete) {
      stop_torn();
    } else if (parsed.outcome == Outcome::kInvalid || args.empty() ||
               !std::ranges::all_of(args, ends_its_line)) {
      stop_malformed();
    } else if (const Status visited = visit_.command(args); !visited) {
      stop(Scan::End::kUnusable, visited.error().message());
    } else {
      ++scan_.commands;
      if (equals_ignoring_case(args[0], "MULTI")) in_transaction_ = true;
      if (equals_ignoring_case(args[0], "EXEC")) in_transaction_ = false;
      input_.consume(parsed.size);
      mark_sound();
    }
  }

  static bool ends_its_line(std::string_view argument) {
    return std::string_view(argument.end(), 2) == "\r\n";
  }

  /// A damaged length can make an argument of all that follows, which would pass for a torn or unverified
  /// tail. The open batch's own checksum line gives that away, and it knows its place by the size that it
  /// states.
  size_t find_own_checksum(std::string_view bytes) const {
    size_t at = bytes.find(kChecksumTag);
    for (; at != std::string_view::npos; at = bytes.find(kChecksumTag, at + 1)) {
      const std::string start = fmt::format("\r\n{}{}:", kChecksumTag, input_.offset() + at - batch_start_);
      if (at >= 2 && bytes.substr(at - 2).starts_with(start)) break;
    }
    return at;
  }

  /// In a whole command such a line may be part of a value. It is the batch's if it becomes right with one
  /// digit of that argument's length changed.
  bool has_swallowed_checksum(size_t command_size) {
    const std::string_view command = input_.view().substr(0, command_size);
    const size_t line = find_own_checksum(command);
    if (line == std::string_view::npos) return false;
    size_t argument = 0;
    for (const std::string_view each : arguments_.views) {
      if (each.data() <= &command[line]) argument = each.data() - command.data();
    }
    for (size_t at = command.rfind('$', argument - 1) + 1; at + 2 < argument; ++at) {
      const uint64_t before = crc64(input_.checksum(), command.substr(0, at));
      for (char digit = '0'; digit <= '9'; ++digit) {
        const uint64_t mended = crc64(crc64(before, {&digit, 1}), command.substr(at + 1, line - at - 1));
        expected_line_.clear();
        Batch{.size = input_.offset() + line - batch_start_, .checksum = mended}.end(expected_line_);
        if (digit != command[at] && command.substr(line).starts_with(expected_line_)) return true;
      }
    }
    return false;
  }

  InputWindow input_;
  const Visitor& visit_;
  Scan scan_;
  RequestParser parser_;
  ArgumentList arguments_;
  std::string expected_line_;
  uint64_t batch_start_ = 0;
  bool in_transaction_ = false;
  bool swallowed_checksum_ = false;
};

}  // namespace

std::string Scan::describe(std::string_view path) const {
  assert(end != End::kWhole);
  return fmt::format("{} {} {} after offset {}", problem, log_phrase::kReadingAof, path, sound_size);
}

Scan scan(Source& source, std::string_view name, const Visitor& visit) {
  return Scanner(source, visit).run(name.ends_with(".rdb"));
}

}  // namespace dunlin::aof
