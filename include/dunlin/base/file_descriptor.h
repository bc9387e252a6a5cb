#pragma once

#include <unistd.h>

#include <utility>

namespace dunlin {

/// Owns a descriptor, or nothing.
class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int fd) : fd_(fd) {}
  FileDescriptor(FileDescriptor&& other) noexcept : fd_(std::exchange(other.fd_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~FileDescriptor() { close(); }

  int get() const { return fd_; }
  // Clang's analyzer loses track of an object that a statement expression yields, as DUNLIN_TRY does.
  // NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult)
  bool is_open() const { return fd_ >= 0; }
  /// Linux frees the descriptor whatever the result. Whoever needs to know that data is safe syncs first.
  void close() {
    if (is_open()) ::close(std::exchange(fd_, -1));
  }

 private:
  int fd_ = -1;
};

}  // namespace dunlin
