#pragma once

#include <memory>
#include <type_traits>
#include <utility>

namespace dunlin {

template <class Signature>
class FunctionRef;

/// A callback parameter that neither owns nor allocates. It must not outlive the callable.
template <class Return, class... Args>
class FunctionRef<Return(Args...)> {
 public:
  template <class Callable>
    requires(!std::is_same_v<Callable, FunctionRef> &&
             std::is_invocable_r_v<Return, const Callable&, Args...>)
  FunctionRef(const Callable& callable)
      : callable_(std::addressof(callable)), invoke_([](const void* target, Args... args) -> Return {
          return static_cast<Return>((*static_cast<const Callable*>(target))(std::forward<Args>(args)...));
        }) {}

  Return operator()(Args... args) const { return invoke_(callable_, std::forward<Args>(args)...); }

 private:
  const void* callable_;
  Return (*invoke_)(const void*, Args...);
};

}  // namespace dunlin
