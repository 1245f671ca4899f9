#include "support/proxy.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>

namespace e2e {
namespace {

sockaddr_in loopback(int port) {
  sockaddr_in address{};
  address.sin_family = AF_INET;
  address.sin_port = htons(port);
  address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
  return address;
}

}  // namespace

// One client's connection, with a thread for each direction.
class Proxy::Link {
 public:
  Link(Proxy& proxy, int client) : proxy_(proxy), client_(client), server_(socket(AF_INET, SOCK_STREAM, 0)) {
    const sockaddr_in address = loopback(proxy.upstream_port_);
    if (::connect(server_, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) cut();
    const int on = 1;
    for (const int end : {client_, server_}) setsockopt(end, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    up_ = std::thread([this] { relay(client_, server_); });
    down_ = std::thread([this] { relay(server_, client_); });
  }
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;

  ~Link() {
    cut();
    up_.join();
    down_.join();
    close(client_);
    close(server_);
  }

  void cut() const {
    shutdown(client_, SHUT_RDWR);
    shutdown(server_, SHUT_RDWR);
  }
  void silence() { silent_ = true; }
  bool finished() const { return finished_ == 2; }

 private:
  void relay(int from, int to) {
    std::array<char, 16384> buffer{};
    int64_t total = 0;
    for (ssize_t size = 0; (size = recv(from, buffer.data(), buffer.size(), 0)) > 0;) {
      if (silent_) continue;
      if (from == server_) {
        proxy_.from_server_ += size;
        total += size;
        int64_t limit = proxy_.cut_after_;
        if (limit != 0 && total >= limit && proxy_.cut_after_.compare_exchange_strong(limit, 0)) {
          send(to, buffer.data(), size / 2, MSG_NOSIGNAL);
          break;
        }
      }
      if (send(to, buffer.data(), size, MSG_NOSIGNAL) != size) break;
    }
    if (silent_) return;  // the other end must not learn of it
    cut();
    ++finished_;
  }

  Proxy& proxy_;
  int client_;
  int server_;
  std::atomic<bool> silent_ = false;
  std::atomic<int> finished_ = 0;
  std::thread up_;
  std::thread down_;
};

Proxy::Proxy(const Server& upstream)
    : Server(upstream), listener_(socket(AF_INET, SOCK_STREAM, 0)), upstream_port_(upstream.port) {
  sockaddr_in address = loopback(0);
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  socklen_t size = sizeof address;
  if (bind(listener_, generic, size) != 0 || listen(listener_, SOMAXCONN) != 0 ||
      getsockname(listener_, generic, &size) != 0) {
    throw std::runtime_error("the proxy cannot listen");
  }
  port = ntohs(address.sin_port);
  acceptor_ = std::thread([this] { accept_all(); });
}

Proxy::~Proxy() {
  shutdown(listener_, SHUT_RDWR);
  acceptor_.join();
  close(listener_);
}

void Proxy::accept_all() {
  for (int client = 0; (client = accept(listener_, nullptr, nullptr)) >= 0;) {
    const std::lock_guard lock(mutex_);
    ++accepted_;
    links_.remove_if([](const Link& link) { return link.finished(); });
    if (refusing_) {
      close(client);
    } else {
      links_.emplace_back(*this, client);
    }
  }
}

void Proxy::cut() {
  const std::lock_guard lock(mutex_);
  links_.clear();
}

void Proxy::silence() {
  const std::lock_guard lock(mutex_);
  for (Link& link : links_) link.silence();
}

}  // namespace e2e
