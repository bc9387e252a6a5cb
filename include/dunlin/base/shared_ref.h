#pragma once

#include <atomic>
#include <cstddef>
#include <utility>

namespace dunlin {

/// The base of what a SharedRef points to.
class RefCounted {
 public:
  RefCounted() = default;
  RefCounted(const RefCounted&) = delete;
  RefCounted& operator=(const RefCounted&) = delete;

  size_t ref_count() const { return refs_.load(std::memory_order_relaxed); }

 private:
  template <class>
  friend class SharedRef;

  std::atomic<size_t> refs_{0};
};

/// A std::shared_ptr of half the size, for something that millions of values point to. Any thread may drop
/// the last one.
template <class T>
class SharedRef {
 public:
  SharedRef() = default;
  template <class... Args>
  static SharedRef make(Args&&... args) {
    return SharedRef(new T(std::forward<Args>(args)...));
  }
  SharedRef(const SharedRef& other) : SharedRef(other.target_) {}
  SharedRef(SharedRef&& other) noexcept : target_(std::exchange(other.target_, nullptr)) {}
  SharedRef& operator=(SharedRef other) noexcept {
    std::swap(target_, other.target_);
    return *this;
  }
  ~SharedRef() {
    if (target_ && target_->refs_.fetch_sub(1, std::memory_order_acq_rel) == 1) delete target_;
  }

  explicit operator bool() const { return target_ != nullptr; }
  T& operator*() const { return *target_; }
  T* operator->() const { return target_; }
  bool operator==(const SharedRef&) const = default;

 private:
  explicit SharedRef(T* target) : target_(target) {
    if (target_) target_->refs_.fetch_add(1, std::memory_order_relaxed);
  }

  T* target_ = nullptr;
};

}  // namespace dunlin
