#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

/// Cryptographic digests. They work whatever OpenSSL's configuration file says. Should OpenSSL fail even so,
/// the process ends with a message, since no result would be safe to go on with.
namespace dunlin {

using Sha1 = std::array<uint8_t, 20>;
using Sha256 = std::array<uint8_t, 32>;

Sha1 sha1_of(std::string_view bytes);
Sha256 sha256_of(std::string_view bytes);

/// Writes two lower-case digits for each byte.
void write_hex(std::span<const uint8_t> digest, char* digits);
std::string hex_of(std::span<const uint8_t> digest);

}  // namespace dunlin
