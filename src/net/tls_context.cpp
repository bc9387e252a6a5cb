// Turns the TLS settings into OpenSSL's terms. The setters whose results go unread cannot fail: they return
// the old or the new value.

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>

#include <algorithm>

#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"
#include "dunlin/config/text_file.h"
#include "dunlin/net/tls.h"

namespace dunlin {
namespace {

using ClientCertificates = TlsSettings::ClientCertificates;

Error failed_to(std::string_view action, std::string_view value) {
  return Error::format("Can't {} ({}): {}", action, value, take_tls_error());
}

/// OpenSSL's word for a file that is not PEM may be just "unsupported".
Error failed_to_read(std::string_view action, const std::string& path) {
  Error failure = failed_to(action, path);
  const auto bytes = read_whole_file(path);
  if (!bytes) return failure;
  if (!bytes->contains("BEGIN") || !bytes->contains('\n'))
    return Error::format("{}. The file must be PEM, saved as ASCII with LF or CRLF line ends",
                         failure.message());
  size_t number = 0;
  for (const std::string_view line : split(*bytes, '\n')) {
    ++number;
    if (const auto found = find_invisible_character(trim(line)))
      return Error::format("{}. Line {} has an invisible character: {}", failure.message(), number, *found);
  }
  return failure;
}

const char* text_or_null(const std::string& text) { return text.empty() ? nullptr : text.c_str(); }

Status choose_protocols(SSL_CTX* context, const TlsSettings& settings) {
  struct Version {
    std::string_view name;
    uint64_t ban;
  };
  constexpr Version kVersions[] = {{"tlsv1", SSL_OP_NO_TLSv1},
                                   {"tlsv1.1", SSL_OP_NO_TLSv1_1},
                                   {"tlsv1.2", SSL_OP_NO_TLSv1_2},
                                   {"tlsv1.3", SSL_OP_NO_TLSv1_3}};
  const std::string names = settings.protocols.empty() ? "tlsv1.2 tlsv1.3" : to_lower(settings.protocols);
  SSL_CTX_set_options(context, SSL_OP_NO_SSL_MASK);
  for (const std::string_view name : split(names, ' ')) {
    const auto* const version = std::ranges::find(kVersions, name, &Version::name);
    if (version == std::end(kVersions))
      return Error("tls-protocols takes only 'TLSv1', 'TLSv1.1', 'TLSv1.2' and 'TLSv1.3'.");
    SSL_CTX_clear_options(context, version->ban);
  }
  return {};
}

Status choose_ciphers(SSL_CTX* context, const TlsSettings& settings) {
  if (settings.prefers_own_ciphers) SSL_CTX_set_options(context, SSL_OP_CIPHER_SERVER_PREFERENCE);
  if (!settings.ciphers.empty() && SSL_CTX_set_cipher_list(context, settings.ciphers.c_str()) != 1)
    return failed_to("configure ciphers", settings.ciphers);
  if (!settings.cipher_suites.empty() &&
      SSL_CTX_set_ciphersuites(context, settings.cipher_suites.c_str()) != 1)
    return failed_to("configure ciphersuites", settings.cipher_suites);
  return {};
}

Status load_dh_parameters(SSL_CTX* context, const TlsSettings& settings) {
  if (settings.dh_file.empty()) {
    if (SSL_CTX_set_dh_auto(context, 1) != 1) return failed_to("choose DH parameters", "OpenSSL's own");
    return {};
  }
  const std::unique_ptr<BIO, int (*)(BIO*)> file(BIO_new_file(settings.dh_file.c_str(), "r"), BIO_free);
  EVP_PKEY* parameters = file ? PEM_read_bio_Parameters(file.get(), nullptr) : nullptr;
  if (parameters && SSL_CTX_set0_tmp_dh_pkey(context, parameters) == 1) return {};
  EVP_PKEY_free(parameters);
  return failed_to_read("read tls-dh-params-file", settings.dh_file);
}

Status load_authorities(SSL_CTX* context, const TlsSettings& settings) {
  if (settings.ca_file.empty() && settings.ca_folder.empty()) {
    if (settings.for_cluster) return Error("tls-cluster needs either tls-ca-cert-file or tls-ca-cert-dir");
    if (settings.client_certificates == ClientCertificates::kIgnored && !settings.for_replication) return {};
    return Error("tls-auth-clients and tls-replication need either tls-ca-cert-file or tls-ca-cert-dir");
  }
  if (SSL_CTX_load_verify_locations(context, text_or_null(settings.ca_file),
                                    text_or_null(settings.ca_folder)) != 1)
    return failed_to_read("load CA certificates",
                          settings.ca_file.empty() ? settings.ca_folder : settings.ca_file);
  return {};
}

Status load_identity(SSL_CTX* context, const TlsSettings::Identity& identity) {
  if (SSL_CTX_use_certificate_chain_file(context, identity.cert_file.c_str()) != 1)
    return failed_to_read("load certificate", identity.cert_file);
  // Given a password, even an empty one, OpenSSL does not ask the terminal.
  SSL_CTX_set_default_passwd_cb_userdata(context, const_cast<char*>(identity.key_password.c_str()));
  const bool loaded =
      SSL_CTX_use_PrivateKey_file(context, identity.key_file.c_str(), SSL_FILETYPE_PEM) == 1 &&
      SSL_CTX_check_private_key(context) == 1;
  SSL_CTX_set_default_passwd_cb_userdata(context, nullptr);
  if (!loaded) return failed_to_read("load private key", identity.key_file);
  return {};
}

Status set_session_caching(SSL_CTX* context, const TlsSettings& settings) {
  constexpr unsigned char kCacheName[] = "dunlin";
  if (SSL_CTX_set_session_id_context(context, kCacheName, sizeof kCacheName) != 1)
    return failed_to("set up sessions", "their context");
  // Tickets only. A session that the server kept would count against `maxmemory`, and could evict every key.
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_timeout(context, settings.session_seconds);
  if (settings.caches_sessions) return {};
  SSL_CTX_set_options(context, SSL_OP_NO_TICKET);
  if (SSL_CTX_set_num_tickets(context, 0) != 1) return failed_to("apply tls-session-caching", "no");
  return {};
}

int verify_mode(const TlsSettings& settings, TlsRole role) {
  if (role == TlsRole::kClient || settings.client_certificates == ClientCertificates::kOptional)
    return SSL_VERIFY_PEER;
  if (settings.client_certificates == ClientCertificates::kIgnored) return SSL_VERIFY_NONE;
  return SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT;
}

}  // namespace

void FreeTlsContext::operator()(ssl_ctx_st* context) const { SSL_CTX_free(context); }

Result<TlsContext> make_tls_context(const TlsSettings& settings, TlsRole role) {
  if (settings.server.cert_file.empty()) return Error("TLS needs a tls-cert-file");
  if (settings.server.key_file.empty()) return Error("TLS needs a tls-key-file");
  ERR_clear_error();
  TlsContext owner(SSL_CTX_new(TLS_method()));
  SSL_CTX* context = owner.get();
  if (!context) return failed_to("start TLS", "SSL_CTX_new");
  // RESP frames its own messages, so a connection that just ends cannot cut one short unnoticed.
  SSL_CTX_set_options(context,
                      SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context, SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context, 1);
  SSL_CTX_set_verify(context, verify_mode(settings, role), nullptr);
  for (const auto step :
       {set_session_caching, choose_protocols, choose_ciphers, load_dh_parameters, load_authorities}) {
    DUNLIN_TRY(step(context, settings));
  }
  const bool has_own_identity = role == TlsRole::kClient && !settings.client.cert_file.empty();
  DUNLIN_TRY(load_identity(context, has_own_identity ? settings.client : settings.server));
  return owner;
}

}  // namespace dunlin
