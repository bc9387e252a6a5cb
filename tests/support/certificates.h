#pragma once

#include <string>

#include "support/paths.h"

namespace dunlin {

/// A new self-signed certificate, which serves as server, client and authority.
struct Certificate {
  Certificate();

  /// The flags that make a server show it, and trust it alone.
  std::string server_flags() const;

  ScratchFolder folder;
  std::string cert = folder / "tls.crt";
  std::string key = folder / "tls.key";
};

}  // namespace dunlin
