#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace dunlin {

/// The Order of a signal whose listeners must not depend on each other.
enum class AnyOrder { kUsual };

template <class Signature>
class Listener;

/// Lets a lower layer call listeners that it does not know. With no listener active it costs one branch.
/// It must outlive them. While they are called they may be switched on and off, but not destroyed.
///
/// They are called by their places in the enum `Order`, and within one place in the order of their
/// activation.
template <class Signature, class Order = AnyOrder>
class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;

  bool has_listeners() const { return first_ != nullptr; }

  template <class... Args>
  void operator()(Args&&... args) const {
    for (const Listener<Signature>* each = first_; each; each = each->next_) {
      if (each->active_) each->function_(args...);
    }
  }

  /// For listeners that return a Status: stops at the first failure, or after those at the place `last`.
  template <class... Args>
  auto until_error(Order last, Args&&... args) const {
    using Outcome = std::function<Signature>::result_type;
    for (const Listener<Signature>* each = first_; each && each->place_ <= static_cast<int>(last);
         each = each->next_) {
      if (!each->active_) continue;
      if (Outcome outcome = each->function_(args...); !outcome) return outcome;
    }
    return Outcome();
  }

 private:
  friend class Listener<Signature>;
  Listener<Signature>* first_ = nullptr;
};

/// A function on a signal, which its owner switches on only while it has work to do. It starts off. It must
/// name its `place` unless the Order has a usual one.
template <class Signature>
class Listener {
 public:
  template <class Order>
  Listener(Signal<Signature, Order>& signal, std::function<Signature> function, Order place = Order::kUsual)
      : first_(signal.first_), function_(std::move(function)), place_(static_cast<int>(place)) {}
  Listener(const Listener&) = delete;
  Listener& operator=(const Listener&) = delete;
  ~Listener() { set_active(false); }

  bool active() const { return active_; }

  void set_active(bool active) {
    if (active == active_) return;
    active_ = active;
    Listener** link = &first_;
    while (*link && *link != this && (*link)->place_ <= place_) link = &(*link)->next_;
    if (active) next_ = *link;
    *link = active ? this : next_;
  }

 private:
  template <class, class>
  friend class Signal;
  Listener*& first_;
  std::function<Signature> function_;
  Listener* next_ = nullptr;
  int place_;
  bool active_ = false;
};

/// Listeners that stay on for as long as their owner lives.
class Listeners {
 public:
  template <class Signature, class Order>
  void add(Signal<Signature, Order>& signal, std::type_identity_t<std::function<Signature>> function,
           Order place = Order::kUsual) {
    auto listener = std::make_shared<Listener<Signature>>(signal, std::move(function), place);
    listener->set_active(true);
    listeners_.push_back(std::move(listener));
  }

 private:
  std::vector<std::shared_ptr<void>> listeners_;
};

}  // namespace dunlin
