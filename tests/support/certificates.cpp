#include "support/certificates.h"

#include <stdexcept>

#include "support/process.h"

namespace dunlin {

Certificate::Certificate() {
  const Finished made =
      run_to_end({"openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1",
                  "-nodes", "-subj", "/CN=localhost", "-addext",
                  "subjectAltName=URI:urn:first,URI:urn:second", "-days", "2", "-keyout", key, "-out", cert});
  if (made.status != 0) throw std::runtime_error("openssl made no certificate:\n" + made.output);
}

std::string Certificate::server_flags() const {
  return "--tls-cert-file " + cert + " --tls-key-file " + key + " --tls-ca-cert-file " + cert;
}

}  // namespace dunlin
