#pragma once

#include <optional>

#include "dunlin/engine/call.h"
#include "dunlin/engine/options.h"

/// How commands read and set deadlines.
namespace dunlin {

/// How an argument gives a time.
struct TimeForm {
  int64_t millis_per_unit;
  bool relative;

  bool operator==(const TimeForm&) const = default;
};
inline constexpr TimeForm kInSeconds{.millis_per_unit = 1000, .relative = true};
inline constexpr TimeForm kInMillis{.millis_per_unit = 1, .relative = true};
inline constexpr TimeForm kAtSeconds{.millis_per_unit = 1000, .relative = false};
inline constexpr TimeForm kAtMillis{.millis_per_unit = 1, .relative = false};

/// The deadline that the argument gives; always before kNever.
Result<UnixMillis> parse_deadline(const Call& call, size_t index, TimeForm form);
/// The same, where zero and less are errors.
Result<UnixMillis> parse_positive_deadline(const Call& call, size_t index, TimeForm form);

/// Moves past EX, PX, EXAT or PXAT, but not past its time.
std::optional<TimeForm> take_time_form(Options& options);

/// At most one of EX, PX, EXAT, PXAT and a flag (KEEPTTL or PERSIST), though that one may be repeated.
struct DeadlineOption {
  /// Takes one of them, unless it conflicts with one before.
  void take(Options& options, std::string_view flag_name);
  Result<UnixMillis> deadline(const Call& call) const {
    return form ? parse_positive_deadline(call, value_index, *form) : kNever;
  }

  std::optional<TimeForm> form;
  size_t value_index = 0;
  bool flag = false;
};

/// Gives the present key at `index` a deadline, or deletes it if that has passed, with events and effects.
void apply_deadline(Call& call, size_t index, UnixMillis deadline);
/// The same for taking the deadline away. False if there was none.
bool remove_deadline(Call& call, size_t index);

}  // namespace dunlin
