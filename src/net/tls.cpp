#include "dunlin/net/tls.h"

#include <openssl/ssl.h>

#include <cassert>
#include <climits>

#include "dunlin/base/log.h"
#include "dunlin/config/config.h"

namespace dunlin {

Tls::Tls(Config& config) {
  const auto add = [&](std::string_view name, Binding value, std::string_view summary, unsigned flags = 0) {
    config.add({.name = name,
                .value = std::move(value),
                .flags = flags,
                .on_change = [this] { return apply_change(); },
                .summary = summary});
  };
  const auto add_path = [&](std::string_view name, std::string& path, std::string_view summary) {
    add(name, bind_text(path), summary, kAlwaysApplied);
  };
  add_path("tls-cert-file", settings.server.cert_file, "The server's certificate chain, as PEM.");
  add_path("tls-key-file", settings.server.key_file, "The server's private key, as PEM.");
  add("tls-key-file-pass", bind_text(settings.server.key_password), "The password of that key.", kSecret);
  add_path("tls-client-cert-file", settings.client.cert_file,
           "The certificate chain to show a primary, if not the server's.");
  add_path("tls-client-key-file", settings.client.key_file, "The private key of `tls-client-cert-file`.");
  add("tls-client-key-file-pass", bind_text(settings.client.key_password), "The password of that key.",
      kSecret);
  add_path("tls-ca-cert-file", settings.ca_file, "The authorities that vouch for clients and primaries.");
  add_path("tls-ca-cert-dir", settings.ca_folder, "A folder of such authorities, named by `openssl rehash`.");
  add_path("tls-dh-params-file", settings.dh_file, "Diffie-Hellman parameters, in place of OpenSSL's own.");
  add("tls-auth-clients", bind_enum(settings.client_certificates, {"no", "yes", "optional"}),
      "Whether a client must show a certificate.");
  config.add({.name = "tls-auth-clients-user",
              .value = bind_enum(settings.user_field, {"CN", "URI", "off"}),
              .summary = "The part of a client's certificate that names the user to log it in as."});
  config.add({.name = "tls-auto-reload-interval",
              .value = bind_integer(settings.reload_seconds, 0, INT_MAX),
              .summary = "Read the certificates and keys again after so many seconds; 0 for never."});
  add("tls-replication", bind_flag(settings.for_replication), "Reach the primary with TLS.");
  add("tls-cluster", bind_flag(settings.for_cluster), "Use TLS for the cluster bus and for MIGRATE.");
  add("tls-protocols", bind_text(settings.protocols),
      "The versions to allow; empty for \"TLSv1.2 TLSv1.3\".");
  add("tls-ciphers", bind_text(settings.ciphers), "The ciphers up to TLS 1.2, in OpenSSL's notation.");
  add("tls-ciphersuites", bind_text(settings.cipher_suites), "The cipher suites of TLS 1.3.");
  add("tls-prefer-server-ciphers", bind_flag(settings.prefers_own_ciphers),
      "Choose a cipher by the server's order instead of the client's.");
  add("tls-session-caching", bind_flag(settings.caches_sessions), "Let clients resume their sessions.");
  add("tls-session-cache-timeout", bind_integer(settings.session_seconds, 0, INT_MAX),
      "For how many seconds a session can be resumed.");
}

Status Tls::reload() {
  if (settings.port == 0 && !settings.for_replication && !settings.for_cluster) return {};
  auto server = DUNLIN_TRY(make_tls_context(settings, TlsRole::kServer));
  auto client = DUNLIN_TRY(make_tls_context(settings, TlsRole::kClient));
  server_ = std::move(server);
  client_ = std::move(client);
  return {};
}

Status Tls::apply_change() {
  const Status reloaded = reload();
  if (reloaded) return {};
  log::warning("{}", reloaded.error().message());
  return Error("Unable to update TLS configuration. Check server logs.");
}

void Tls::reload_if_due(UnixMillis now) {
  if (!last_reload_) last_reload_ = now;
  if (settings.reload_seconds == 0 || std::abs(now - *last_reload_) < settings.reload_seconds * 1000) return;
  last_reload_ = now;
  if (const Status reloaded = reload(); !reloaded)
    log::warning("The earlier TLS certificates stay in use. {}", reloaded.error().message());
}

std::unique_ptr<TlsStream> Tls::open(int socket, TlsRole role) const {
  assert(role == TlsRole::kClient ? client_ : server_);
  SSL* session = SSL_new(role == TlsRole::kClient ? client_.get() : server_.get());
  auto stream = std::make_unique<TlsStream>(session, socket);
  role == TlsRole::kClient ? SSL_set_connect_state(session) : SSL_set_accept_state(session);
  if (role == TlsRole::kClusterServer) {
    SSL_set_verify(session, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
    // Or a session that a client began without a certificate could be resumed here.
    constexpr unsigned char kContext[] = "cluster bus";
    if (SSL_set_session_id_context(session, kContext, sizeof kContext) != 1) throw std::bad_alloc();
  }
  return stream;
}

void Tls::log_in_by_certificate(TlsStream& stream, Client& client) const {
  using enum TlsSettings::UserField;
  if (settings.user_field == kNone) return;
  stream.on_first_input = [this, &stream, &client, field = settings.user_field] {
    log_in(client, field == kUri ? stream.peer_uris() : stream.peer_common_names());
  };
}

}  // namespace dunlin
