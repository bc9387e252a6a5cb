#pragma once

#include <functional>
#include <memory>
#include <utility>
#include <vector>

namespace dunlin {

template <class Signature>
class Slot;

/// Lets a lower layer call listeners that it does not know. With no slot active it costs one branch.
/// It must outlive its slots. Listeners may switch slots on and off, but not destroy them.
template <class Signature>
class Signal {
 public:
  Signal() = default;
  Signal(const Signal&) = delete;
  Signal& operator=(const Signal&) = delete;

  bool has_listeners() const { return first_ != nullptr; }

  template <class... Args>
  void operator()(Args&&... args) const {
    for (const Slot<Signature>* slot = first_; slot; slot = slot->next_) {
      if (slot->active_) slot->listener_(args...);
    }
  }

  /// For listeners that return a Status: stops at the first failure, or after the slots of `last_order`.
  template <class... Args>
  auto until_error(int last_order, Args&&... args) const {
    using Outcome = typename std::function<Signature>::result_type;
    for (const Slot<Signature>* slot = first_; slot && slot->order_ <= last_order; slot = slot->next_) {
      if (!slot->active_) continue;
      if (Outcome outcome = slot->listener_(args...); !outcome) return outcome;
    }
    return Outcome();
  }

 private:
  friend class Slot<Signature>;
  Slot<Signature>* first_ = nullptr;
};

/// A listener that its owner switches on only while it has work to do. It starts off.
/// Slots are called by ascending `order`, then in the order of their activation.
template <class Signature>
class Slot {
 public:
  Slot(Signal<Signature>& signal, std::function<Signature> listener, int order = 0)
      : signal_(signal), listener_(std::move(listener)), order_(order) {}
  Slot(const Slot&) = delete;
  Slot& operator=(const Slot&) = delete;
  ~Slot() { set_active(false); }

  bool active() const { return active_; }

  void set_active(bool active) {
    if (active == active_) return;
    active_ = active;
    Slot** link = &signal_.first_;
    while (*link && *link != this && (*link)->order_ <= order_) link = &(*link)->next_;
    if (active) next_ = *link;
    *link = active ? this : next_;
  }

 private:
  friend class Signal<Signature>;
  Signal<Signature>& signal_;
  std::function<Signature> listener_;
  Slot* next_ = nullptr;
  int order_;
  bool active_ = false;
};

/// Listeners that stay on for as long as their owner lives.
class Listeners {
 public:
  template <class Signature>
  void add(Signal<Signature>& signal, std::type_identity_t<std::function<Signature>> listener,
           int order = 0) {
    auto slot = std::make_shared<Slot<Signature>>(signal, std::move(listener), order);
    slot->set_active(true);
    slots_.push_back(std::move(slot));
  }

 private:
  std::vector<std::shared_ptr<void>> slots_;
};

}  // namespace dunlin
