// The names in the certificate of a TlsStream's peer.

#include <openssl/ssl.h>
#include <openssl/x509v3.h>

#include "dunlin/net/tls_stream.h"

namespace dunlin {
namespace {

const X509* verified_certificate(const SSL* session) {
  return SSL_get_verify_result(session) == X509_V_OK ? SSL_get0_peer_certificate(session) : nullptr;
}

/// With its length, so that a name with a NUL inside cannot pass for a shorter one.
void add_certificate_name(std::vector<std::string>& names, const ASN1_STRING* name) {
  unsigned char* text = nullptr;
  const int size = ASN1_STRING_to_UTF8(&text, name);
  if (size > 0) names.emplace_back(reinterpret_cast<const char*>(text), size);
  OPENSSL_free(text);
}

}  // namespace

std::vector<std::string> TlsStream::peer_common_names() const {
  std::vector<std::string> names;
  const X509* certificate = verified_certificate(session_.get());
  if (!certificate) return names;
  // Only the first counts, as in Redis.
  const X509_NAME* subject = X509_get_subject_name(certificate);
  if (const int index = X509_NAME_get_index_by_NID(subject, NID_commonName, -1); index >= 0)
    add_certificate_name(names, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, index)));
  return names;
}

std::vector<std::string> TlsStream::peer_uris() const {
  std::vector<std::string> names;
  const X509* certificate = verified_certificate(session_.get());
  if (!certificate) return names;
  const std::unique_ptr<GENERAL_NAMES, decltype(&GENERAL_NAMES_free)> alternatives(
      static_cast<GENERAL_NAMES*>(X509_get_ext_d2i(certificate, NID_subject_alt_name, nullptr, nullptr)),
      GENERAL_NAMES_free);
  for (int index = 0; index < sk_GENERAL_NAME_num(alternatives.get()); ++index) {
    int kind = 0;
    const void* name = GENERAL_NAME_get0_value(sk_GENERAL_NAME_value(alternatives.get(), index), &kind);
    if (kind == GEN_URI) add_certificate_name(names, static_cast<const ASN1_STRING*>(name));
  }
  return names;
}

}  // namespace dunlin
