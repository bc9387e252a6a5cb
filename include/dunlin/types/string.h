#pragma once

#include <memory>
#include <string_view>

#include "dunlin/containers/sds.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// A string that is too long to live inside its entry, or that is edited in place. Its bytes are shared
/// with copies, with the request that brought them and with replies on their way out, and are copied before
/// an edit only if they still are.
class String {
 public:
  static constexpr ValueType kType{0};

  explicit String(std::string_view bytes) : bytes_(std::make_shared<Sds>(bytes)) {}
  explicit String(Sds bytes) : bytes_(std::make_shared<Sds>(std::move(bytes))) {}
  explicit String(std::shared_ptr<Sds> bytes) : bytes_(std::move(bytes)) {}

  std::string_view view() const { return bytes_->view(); }
  /// Keeps view() alive and unchanged.
  std::shared_ptr<const void> share() const { return bytes_; }
  Sds& edit() {
    if (bytes_.use_count() > 1) bytes_ = std::make_shared<Sds>(view());
    return *bytes_;
  }

  String clone() const { return *this; }
  static size_t size() { return 1; }
  static std::string_view encoding_name() { return "raw"; }
  size_t memory_usage(size_t /*samples*/) const { return kSharedBlockSize + bytes_->memory_usage(); }
  uint64_t compact(Compactor& compactor, uint64_t /*cursor*/) {
    if (bytes_.use_count() == 1) bytes_->compact(compactor);
    return 0;
  }

 private:
  /// The reference counts and the Sds.
  static constexpr size_t kSharedBlockSize = 32;

  std::shared_ptr<Sds> bytes_;
};

}  // namespace dunlin
