#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/commands/hashes/hash_keys.h"
#include "dunlin/commands/keys/deadlines.h"

/// How commands read and set the deadlines of fields.
namespace dunlin {

inline constexpr ErrorText kNoFieldsKeyword{
    "ERR Mandatory argument FIELDS is missing or not at the right position"};

/// How a command words the errors in its list of fields.
struct FieldListErrors {
  ErrorText bad_count{"ERR Number of fields must be a positive integer"};
  ErrorText wrong_count{"ERR The `numfields` parameter must match the number of arguments"};
};

/// What follows `FIELDS numfields` at `index`: all the other arguments.
Result<Args> parse_field_list(const Call& call, size_t index, FieldListErrors problems = {});

/// The same where options may come before and after the list, which has `stride` words for each field.
/// `take_option` is offered every other word.
Result<Args> parse_fields_among_options(const Call& call, size_t first, ErrorText bad_count, size_t stride,
                                        FunctionRef<Status(Options&)> take_option);
/// The lookup needs the fields, but another type is the first thing that these commands complain of.
Error field_list_refusal(const Call& call, const Error& problem);

Result<UnixMillis> parse_field_deadline(const Call& call, size_t index, TimeForm form);

/// Gives fields one deadline, or deletes them if that has passed. kNever takes deadlines away.
class FieldDeadlineChange {
 public:
  FieldDeadlineChange(Call& call, WritableHash& hash, UnixMillis deadline)
      : call_(call), hash_(hash), deadline_(deadline) {}

  bool deletes() const { return call_.has_passed(deadline_); }
  /// Requires that the field is there.
  void apply_to(std::string_view field);
  /// Sends the event and the effects, if there was a field. `condition` is NX or its like, if one was given.
  void announce(std::string_view condition = {});

 private:
  Call& call_;
  WritableHash& hash_;
  UnixMillis deadline_;
  size_t count_ = 0;
  /// Only while the feed has a reader.
  std::vector<Element> fields_;
};

}  // namespace dunlin
