#include "dunlin/base/digest.h"

#include <openssl/evp.h>

#include <cstdlib>

#include "dunlin/base/log.h"

namespace dunlin {
namespace {

/// The configuration file applies only to OpenSSL's default context, where it may switch every digest off.
/// A context of our own gets the built-in provider. It lasts as long as the process. Null on failure.
const EVP_MD* fetch_digest(const char* name) {
  static OSSL_LIB_CTX* const context = OSSL_LIB_CTX_new();
  return context ? EVP_MD_fetch(context, name, nullptr) : nullptr;
}

template <class Digest>
Digest compute_digest(const char* name, std::string_view bytes) {
  // Looking the algorithm up costs more than hashing a short text.
  static const EVP_MD* const algorithm = fetch_digest(name);
  Digest digest;
  if (!algorithm || EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, algorithm, nullptr) != 1) {
    log::warning("OpenSSL cannot compute {}, so the server stops", name);
    std::abort();
  }
  return digest;
}

}  // namespace

Sha1 sha1_of(std::string_view bytes) { return compute_digest<Sha1>("SHA1", bytes); }

Sha256 sha256_of(std::string_view bytes) { return compute_digest<Sha256>("SHA256", bytes); }

void write_hex(std::span<const uint8_t> digest, char* digits) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  for (const uint8_t byte : digest) {
    *digits++ = kDigits[byte >> 4];
    *digits++ = kDigits[byte & 15];
  }
}

std::string hex_of(std::span<const uint8_t> digest) {
  std::string digits(2 * digest.size(), '\0');
  write_hex(digest, digits.data());
  return digits;
}

}  // namespace dunlin
