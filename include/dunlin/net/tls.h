#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>

#include "dunlin/base/clock.h"
#include "dunlin/net/tls_stream.h"

struct ssl_ctx_st;

namespace dunlin {

class Client;
class Config;

/// The `tls-*` settings.
struct TlsSettings {
  /// A certificate with its key.
  struct Identity {
    std::string cert_file;
    std::string key_file;
    std::string key_password;
  };
  enum class ClientCertificates { kIgnored, kRequired, kOptional };
  /// The part of a client's certificate that names its user.
  enum class UserField { kCommonName, kUri, kNone };

  int64_t port = 0;
  bool for_replication = false;
  bool for_cluster = false;
  Identity server;
  /// What a replica shows its primary, if not `server`.
  Identity client;
  std::string ca_file;
  std::string ca_folder;
  ClientCertificates client_certificates = ClientCertificates::kRequired;
  UserField user_field = UserField::kNone;
  std::string protocols;
  std::string ciphers;
  std::string cipher_suites;
  std::string dh_file;
  bool prefers_own_ciphers = false;
  bool caches_sessions = true;
  int64_t session_seconds = 300;
  int64_t reload_seconds = 0;
};

struct FreeTlsContext {
  void operator()(ssl_ctx_st* context) const;
};
using TlsContext = std::unique_ptr<ssl_ctx_st, FreeTlsContext>;

enum class TlsRole {
  kServer,
  kClient,
  /// A server that always demands a certificate, since the cluster bus has no other authentication.
  kClusterServer,
};

/// Reads the files that the settings name.
Result<TlsContext> make_tls_context(const TlsSettings& settings, TlsRole role);

/// Makes TLS streams by the present settings. A stream keeps the certificates that it began with.
class Tls {
 public:
  /// Adds the settings, except for `tls-port`, which is the Acceptor's.
  explicit Tls(Config& config);

  /// Reads the files again, if TLS is in use. After a failure the earlier ones stay in force.
  Status reload();
  /// The same for CONFIG SET, which leaves the reason to the log.
  Status apply_change();
  /// The same once `tls-auto-reload-interval` has passed.
  void reload_if_due(UnixMillis now);
  /// Requires that TLS is in use for that role.
  std::unique_ptr<TlsStream> open(int socket, TlsRole role) const;
  /// Arranges for `log_in` to be called, if the settings ask for that. `client` must outlive `stream`'s
  /// input.
  void log_in_by_certificate(TlsStream& stream, Client& client) const;

  TlsSettings settings;
  /// Is told the names that `tls-auth-clients-user` finds in a client's certificate, before its first
  /// request.
  std::function<void(Client&, std::span<const std::string> names)> log_in;

 private:
  TlsContext server_;
  TlsContext client_;
  std::optional<UnixMillis> last_reload_;
};

}  // namespace dunlin
