#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "dunlin/containers/compressed_text.h"

namespace dunlin {

/// Makes LZ4 blocks that refer to one dictionary. It shares nothing that changes, so any thread may have one.
class Encoder {
 public:
  enum class Effort {
    /// LZ4's usual mode.
    kRough,
    /// Its HC mode, which takes six times as long for a quarter less, and decodes as fast.
    kThorough,
  };

  Encoder(DictionaryRef dictionary, Effort effort);
  ~Encoder();

  const DictionaryRef& dictionary() const { return dictionary_; }
  Effort effort() const { return effort_; }

  /// A block that has been seen to decode to `text`, valid until the next call. It may be the longer of the
  /// two. Empty if LZ4 failed.
  std::optional<std::string_view> encode(std::string_view text);

 private:
  class Streams;
  class RoughStreams;
  class ThoroughStreams;

  DictionaryRef dictionary_;
  Effort effort_;
  std::unique_ptr<Streams> streams_;
  std::string block_;
  std::string decoded_;
};

/// Whether `bytes` repeat themselves or the dictionary enough to be worth an Encoder, or a new dictionary.
/// On bytes that do not, this is a hundred times quicker than trying.
bool is_repetitive(std::string_view bytes, const DictionaryRef& dictionary);

}  // namespace dunlin
