#pragma once

#include <memory>
#include <string_view>

#include "dunlin/containers/sds.h"
#include "dunlin/types/value_type.h"

namespace dunlin {

/// A string that is too long to live inside its entry, or that is edited in place. Its bytes can be shared
/// with copies, with the request that brought them and with replies on their way out, and are copied before
/// an edit only if they still are. Until they are first shared they need no reference count, which would
/// be most of a short string's memory.
class String {
 public:
  static constexpr ValueType kType{0};

  explicit String(std::string_view bytes) : own_(bytes) {}
  explicit String(Sds bytes) : own_(std::move(bytes)) {}
  explicit String(std::shared_ptr<Sds> bytes) : shared_(std::make_unique<Shared>(std::move(bytes))) {}

  std::string_view view() const { return bytes().view(); }
  /// Keeps view() alive and unchanged.
  std::shared_ptr<const void> share() const { return shared(); }
  Sds& edit() {
    if (!shared_) return own_;
    own_ = is_sole_owner() ? std::move(bytes()) : Sds(view());
    shared_ = nullptr;
    return own_;
  }

  String clone() const { return view().size() <= kMaxCopied ? String(view()) : String(shared()); }
  static size_t size() { return 1; }
  static std::string_view encoding_name() { return "raw"; }
  size_t memory_usage(size_t /*samples*/) const {
    return (shared_ ? kSharingBytes : 0) + bytes().memory_usage();
  }
  uint64_t compact(Compactor& compactor, uint64_t /*cursor*/) {
    if (is_sole_owner()) edit().compact(compactor);
    return 0;
  }

 private:
  using Shared = std::shared_ptr<Sds>;

  /// The pointer, and the block with the reference counts and the Sds.
  static constexpr size_t kSharingBytes = sizeof(Shared) + 32;
  /// Up to here, a copy takes no more memory than sharing.
  static constexpr size_t kMaxCopied = kSharingBytes;

  Sds& bytes() const { return shared_ ? **shared_ : own_; }
  bool is_sole_owner() const { return !shared_ || shared_->use_count() == 1; }
  /// The bytes keep their address.
  const Shared& shared() const {
    if (!shared_) shared_ = std::make_unique<Shared>(std::make_shared<Sds>(std::move(own_)));
    return *shared_;
  }

  /// Empty while there is `shared_`.
  mutable Sds own_;
  /// In a block of its own, to keep the entry small.
  mutable std::unique_ptr<Shared> shared_;
};

}  // namespace dunlin
