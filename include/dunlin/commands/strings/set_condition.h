#pragma once

#include <cstdint>
#include <optional>
#include <string_view>

#include "dunlin/commands/strings/string_keys.h"
#include "dunlin/engine/options.h"

namespace dunlin {

/// What must be true of a key for a command to write or delete it.
struct SetCondition {
  enum Kind : uint8_t { kAlways, kMissing, kPresent, kEqual, kUnequal, kDigestEqual, kDigestUnequal };

  /// kAlways unless `word` is NX, XX, IFEQ, IFNE, IFDEQ or IFDNE.
  static Kind kind_named(std::string_view word);

  /// Takes one of them, unless another came before.
  void take(Options& options);
  /// Whether it looks at the value, which must then be a string.
  bool compares() const { return kind >= kEqual; }
  /// A missing key equals nothing. Fails for a malformed digest, if there is a value to compare it with.
  Result<bool> holds_for(const StringKey& key) const;

  Kind kind = kAlways;
  std::string_view operand;
};

}  // namespace dunlin
