#include "dunlin/net/socket.h"

#include <arpa/inet.h>
#include <grp.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>
#include <cerrno>
#include <memory>

#include "dunlin/base/bytes.h"
#include "dunlin/base/odd_characters.h"

namespace dunlin {
namespace {

constexpr int kSocketType = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC;

bool set_option(int fd, int level, int name, int value) {
  return setsockopt(fd, level, name, &value, sizeof value) == 0;
}

bool means_unavailable(int code) {
  return code == EADDRNOTAVAIL || code == EAFNOSUPPORT || code == EPROTONOSUPPORT || code == ENOPROTOOPT;
}

Endpoint describe(int fd, int (*query)(int, sockaddr*, socklen_t*)) {
  union {
    sockaddr any;
    sockaddr_in v4;
    sockaddr_in6 v6;
    sockaddr_storage room{};
    sockaddr_un path;
  } address;
  socklen_t size = sizeof address;
  if (query(fd, &address.any, &size) != 0) return {};
  char text[INET6_ADDRSTRLEN] = {};
  if (address.any.sa_family == AF_INET) {
    return {.host = inet_ntop(AF_INET, &address.v4.sin_addr, text, sizeof text),
            .port = ntohs(address.v4.sin_port),
            .is_local = ntohl(address.v4.sin_addr.s_addr) >> 24 == IN_LOOPBACKNET};
  }
  if (address.any.sa_family == AF_INET6) {
    return {.host = inet_ntop(AF_INET6, &address.v6.sin6_addr, text, sizeof text),
            .port = ntohs(address.v6.sin6_port),
            .is_local = IN6_IS_ADDR_LOOPBACK(&address.v6.sin6_addr) != 0};
  }
  return {.host = address.path.sun_path, .is_unix = true, .is_local = true};
}

}  // namespace

Result<FileDescriptor> listen_on_tcp(std::string_view address, int port, int backlog) {
  const bool optional = address.starts_with('-');
  if (optional) address.remove_prefix(1);
  const std::string action = fmt::format("Can't listen on {}:{}", address, port);
  if (const std::string note = odd_character_note(address, "address"); !note.empty())
    return Error(action + note);
  const addrinfo hints{.ai_flags = AI_PASSIVE,
                       .ai_family = address.contains(':') ? AF_INET6 : AF_INET,
                       .ai_socktype = SOCK_STREAM};
  const std::string host(address);
  addrinfo* found = nullptr;
  const int code = getaddrinfo(host == "*" || host == "::*" ? nullptr : host.c_str(),
                               std::to_string(port).c_str(), &hints, &found);
  if (code != 0) return Error::format("{}: {}", action, gai_strerror(code));
  const std::unique_ptr<addrinfo, void (*)(addrinfo*)> owner(found, freeaddrinfo);

  FileDescriptor listener(socket(found->ai_family, kSocketType, 0));
  if (listener.is_open() && set_option(listener.get(), SOL_SOCKET, SO_REUSEADDR, 1) &&
      (found->ai_family != AF_INET6 || set_option(listener.get(), IPPROTO_IPV6, IPV6_V6ONLY, 1)) &&
      bind(listener.get(), found->ai_addr, found->ai_addrlen) == 0 && listen(listener.get(), backlog) == 0)
    return listener;
  if (optional && means_unavailable(errno)) return FileDescriptor();
  return Error::from_errno(action, errno);
}

Result<FileDescriptor> listen_on_unix(const std::string& path, const std::string& group_name,
                                      unsigned permissions, int backlog) {
  const std::string action = fmt::format("Can't listen on the Unix socket {}", path);
  sockaddr_un address{.sun_family = AF_UNIX};
  if (path.size() >= sizeof address.sun_path) return Error::from_errno(action, ENAMETOOLONG);
  copy_bytes(path, address.sun_path);
  const group* owners = group_name.empty() ? nullptr : getgrnam(group_name.c_str());
  if (!group_name.empty() && !owners) return Error::format("{}: there is no group '{}'", action, group_name);
  if (struct stat old{};
      lstat(path.c_str(), &old) == 0 && S_ISSOCK(old.st_mode) && unlink(path.c_str()) != 0 && errno != ENOENT)
    return Error::from_errno(action, errno);
  FileDescriptor listener(socket(AF_UNIX, kSocketType, 0));
  if (!listener.is_open() ||
      bind(listener.get(), reinterpret_cast<sockaddr*>(&address), sizeof address) != 0 ||
      (owners && chown(path.c_str(), static_cast<uid_t>(-1), owners->gr_gid) != 0) ||
      (permissions != 0 && chmod(path.c_str(), permissions) != 0) || listen(listener.get(), backlog) != 0) {
    return Error::from_errno(action, errno);
  }
  return listener;
}

// With values in range these fail only on a connection that is gone, which the next read or write shows.
void tune_tcp(int fd, int keepalive_seconds) {
  constexpr int kProbes = 3;
  constexpr int kLongestKeepalive = 32'767;  // Linux refuses more
  keepalive_seconds = std::min(keepalive_seconds, kLongestKeepalive);
  set_option(fd, IPPROTO_TCP, TCP_NODELAY, 1);
  if (keepalive_seconds == 0) return;
  set_option(fd, SOL_SOCKET, SO_KEEPALIVE, 1);
  set_option(fd, IPPROTO_TCP, TCP_KEEPIDLE, keepalive_seconds);
  set_option(fd, IPPROTO_TCP, TCP_KEEPINTVL, std::max(keepalive_seconds / kProbes, 1));
  set_option(fd, IPPROTO_TCP, TCP_KEEPCNT, kProbes);
}

bool set_low_water_mark(int fd, int bytes) { return set_option(fd, SOL_SOCKET, SO_RCVLOWAT, bytes); }

Endpoint Endpoint::peer_of(int fd) {
  const Endpoint peer = describe(fd, getpeername);
  return peer.is_unix ? local_of(fd) : peer;  // a Unix peer has no name of its own
}

Endpoint Endpoint::local_of(int fd) { return describe(fd, getsockname); }

std::string Endpoint::text() const {
  return !is_unix && host.contains(':') ? fmt::format("[{}]:{}", host, port)
                                        : fmt::format("{}:{}", host, port);
}

bool has_hung_up(int fd) {
  pollfd request{.fd = fd, .events = POLLRDHUP};
  return poll(&request, 1, 0) > 0;
}

int64_t raise_open_file_limit(int64_t wanted) {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
    return wanted;  // a sandbox hides it; accepting copes with a lack
  const auto target = static_cast<rlim_t>(wanted);
  if (limit.rlim_cur >= target) return wanted;
  // Raising the hard limit takes privilege; without it, take all that it allows.
  for (const rlimit attempt :
       {rlimit{target, std::max(target, limit.rlim_max)}, rlimit{limit.rlim_max, limit.rlim_max}}) {
    if (setrlimit(RLIMIT_NOFILE, &attempt) == 0) return static_cast<int64_t>(attempt.rlim_cur);
  }
  return static_cast<int64_t>(limit.rlim_cur);
}

}  // namespace dunlin
