#include "dunlin/base/random.h"

#include <sys/random.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>

namespace dunlin {

Random& thread_random() {
  static thread_local Random random = [] {
    uint64_t seed = 0;
    fill_secure_random(std::as_writable_bytes(std::span(&seed, 1)));
    return Random(seed);
  }();
  return random;
}

void fill_secure_random(std::span<std::byte> bytes) {
  while (!bytes.empty()) {
    const ssize_t filled = getrandom(bytes.data(), bytes.size(), 0);
    if (filled >= 0) {
      bytes = bytes.subspan(filled);
    } else if (errno != EINTR) {
      std::perror("getrandom");
      std::abort();
    }
  }
}

std::string secure_random_hex(size_t digits) {
  std::string text(digits, '\0');
  fill_secure_random(std::as_writable_bytes(std::span(text)));
  for (char& digit : text) digit = "0123456789abcdef"[digit & 0xf];
  return text;
}

}  // namespace dunlin
