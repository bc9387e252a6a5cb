#include "dunlin/scripting/sha1.h"

#include <openssl/evp.h>
#include <openssl/sha.h>

#include <memory>
#include <stdexcept>

namespace dunlin::scripting {

Sha1Text::Sha1Text(std::string_view bytes) {
  // Looking the algorithm up would cost more than hashing a script.
  static const std::unique_ptr<EVP_MD, decltype(&EVP_MD_free)> algorithm(
      EVP_MD_fetch(nullptr, "SHA1", nullptr), EVP_MD_free);
  std::array<unsigned char, SHA_DIGEST_LENGTH> digest;
  if (EVP_Digest(bytes.data(), bytes.size(), digest.data(), nullptr, algorithm.get(), nullptr) != 1)
    throw std::runtime_error("OpenSSL does not offer SHA-1");
  constexpr std::string_view kHexDigits = "0123456789abcdef";
  for (size_t i = 0; i < digest.size(); ++i) {
    digits_[2 * i] = kHexDigits[digest[i] >> 4];
    digits_[2 * i + 1] = kHexDigits[digest[i] & 15];
  }
}

}  // namespace dunlin::scripting
