#include <algorithm>
#include <span>

#include "dunlin/json/condition.h"
#include "dunlin/json/path.h"

namespace dunlin::json {
namespace {

/// What a walk may spend, in steps of about the time that it takes to visit a value.
constexpr int64_t kFreeSteps = 4'000'000;
constexpr int64_t kStepsPerValue = 64;
/// A match costs its caller memory and a reply.
constexpr size_t kStepsPerMatch = 8;
constexpr size_t kBytesPerStep = 64;
constexpr size_t kStepsToCompile = 32;
constexpr size_t kStepsPerPatternWeight = 16;

size_t weight_of(Value value) {
  size_t weight = 1 + (value.kind() == Kind::kString ? value.string().size() / kBytesPerStep : 0);
  value.for_each_child([&](Value child) { weight += weight_of(child); });
  return weight;
}

/// An index of a slice, within the array.
size_t clamped(int64_t index, int64_t size) {
  return std::clamp<int64_t>(index < 0 ? index + size : index, 0, size);
}

/// One evaluation of a path, depth first. Its functions return whether to go on.
class PathWalk {
 public:
  using Segments = std::span<const Segment>;
  using Found = FunctionRef<bool(Value)>;

  /// If there is a `trail`, it holds the location of each value that is found.
  PathWalk(Value root, Buffer* trail) : root_(root), trail_(trail) {}

  Status run(Segments segments, Found found) {
    follow(root_, segments, [&](Value value) { return spend(kStepsPerMatch) && found(value); });
    return error_ ? Status(*error_) : Status();
  }

 private:
  /// Weighing the document takes a pass over it, so that waits until the free steps are spent.
  bool spend(size_t steps) {
    steps_left_ -= static_cast<int64_t>(steps);
    if (steps_left_ < 0 && !error_) [[unlikely]] {
      if (!std::exchange(is_weighed_, true))
        steps_left_ += kStepsPerValue * static_cast<int64_t>(weight_of(root_));
      if (steps_left_ < 0) error_ = Error("ERR the path takes too many steps on this document");
    }
    return !error_;
  }

  bool follow(Value value, Segments segments, Found found) {
    if (!spend(1)) return false;
    if (segments.empty()) return found(value);
    if (!value.is_container()) return true;
    const auto on_child = [&](Step step, Value child) {
      return enter(step, child, segments.subspan(1), found);
    };
    if (!std::visit([&](const auto& selector) { return select(selector, value, on_child); },
                    segments[0].selector))
      return false;
    return !segments[0].descends || select(Segment::All(), value, [&](Step step, Value child) {
      return child.is_container() ? enter(step, child, segments, found) : spend(1);
    });
  }

  bool enter(Step step, Value child, Segments segments, Found found) {
    if (!trail_) return follow(child, segments, found);
    const size_t size = trail_->size();
    Location::write(step, *trail_);
    const bool goes_on = spend(step.name.size() / kBytesPerStep) && follow(child, segments, found);
    trail_->truncate(size);
    return goes_on;
  }

  using OnChild = FunctionRef<bool(Step, Value)>;

  bool select(const std::string& name, Value value, OnChild on_child) {
    const auto member = value.member(name);
    return spend(1 + name.size() / kBytesPerStep) && (!member || on_child(Step::to(name), *member));
  }
  bool select(int64_t index, Value value, OnChild on_child) {
    const auto element = value.element(index);
    return spend(1) && (!element || on_child(Step::to(index < 0 ? index + value.size() : index), *element));
  }
  template <class One>
  bool select(const std::vector<One>& several, Value value, OnChild on_child) {
    return std::ranges::all_of(several, [&](const One& one) { return select(one, value, on_child); });
  }
  static bool select(Segment::All /*all*/, Value value, OnChild on_child) {
    if (value.kind() == Kind::kObject)
      return value.for_each_member(
          [&](std::string_view name, Value member) { return on_child(Step::to(name), member); });
    size_t index = 0;
    return value.for_each_element([&](Value element) { return on_child(Step::to(index++), element); });
  }
  static bool select(const Segment::Slice& slice, Value value, OnChild on_child) {
    if (value.kind() != Kind::kArray) return true;
    const auto size = static_cast<int64_t>(value.size());
    const size_t end = clamped(slice.end, size);
    // Stepping to a near element is cheaper than looking it up.
    std::optional<Value> element;
    for (size_t index = clamped(slice.start, size); index < end; index += slice.step) {
      element = element && !is_reference(value.tag()) ? Value(skip_values(element->address(), slice.step))
                                                      : value.element(static_cast<int64_t>(index));
      if (!on_child(Step::to(index), *element)) return false;
    }
    return true;
  }
  bool select(const Segment::Filter& filter, Value value, OnChild on_child) {
    return select(Segment::All(), value, [&](Step step, Value child) {
      Buffer* const trail = std::exchange(trail_, nullptr);
      const bool passes = holds(*filter, child);
      trail_ = trail;
      return !error_ && (!passes || on_child(step, child));
    });
  }

  /// Whether any of the values that `operand` stands for passes `test`.
  bool any_of(const Operand& operand, Value current, Found test) {
    if (operand.source == Operand::Source::kLiteral) return test(Value(operand.literal.data()));
    const Value start = operand.source == Operand::Source::kRoot ? root_ : current;
    return !follow(start, operand.path, [&](Value value) { return !test(value); });
  }

  /// The answer means nothing once there is an error.
  bool holds(const Condition& condition, Value current) {
    using enum Condition::Test;
    if (!spend(1)) return false;
    const auto part_holds = [&](const Condition& part) { return holds(part, current); };
    if (condition.test == kAny) return std::ranges::any_of(condition.parts, part_holds);
    if (condition.test == kAll) return std::ranges::all_of(condition.parts, part_holds);
    // `!=` is the opposite of `==`, and so holds where a side is missing.
    const bool is_negated = condition.test == kNotEqual;
    return is_negated != any_of(condition.left, current, [&](Value left) {
             return condition.test == kExists || any_of(condition.right, current, [&](Value right) {
                      if (condition.test == kMatches) return matches(condition, left, right);
                      return (left.kind() != right.kind() || spend(weight_of(left))) &&
                             compare(is_negated ? kEqual : condition.test, left, right);
                    });
           });
  }

  bool matches(const Condition& condition, Value text, Value expression) {
    if (text.kind() != Kind::kString || expression.kind() != Kind::kString) return false;
    const Pattern* pattern = condition.pattern ? &*condition.pattern : compiled(expression.string());
    // RE2's cache of states usually makes the size of a pattern irrelevant, but an input can defeat it.
    return pattern &&
           spend(1 + text.string().size() * (1 + pattern->size() / kBytesPerStep) / kBytesPerStep * 8) &&
           pattern->is_found_in(text.string());
  }

  /// For a pattern that the document holds. Null after an error.
  const Pattern* compiled(std::string_view expression) {
    if (!spend(expression.size() / kBytesPerStep)) return nullptr;
    if (last_pattern_ && expression == last_expression_) return &*last_pattern_;
    auto pattern = Pattern::compile(expression);
    if (!pattern) error_ = pattern.error();
    if (!pattern ||
        !spend(kStepsToCompile + kStepsPerPatternWeight * Pattern::weigh(expression) + pattern->size()))
      return nullptr;
    last_expression_ = expression;
    return &last_pattern_.emplace(std::move(*pattern));
  }

  Value root_;
  Buffer* trail_;
  int64_t steps_left_ = kFreeSteps;
  bool is_weighed_ = false;
  std::optional<Error> error_;
  std::string_view last_expression_;
  std::optional<Pattern> last_pattern_;
};

/// The short way, for a definite path.
std::optional<Value> find_one(Value value, std::span<const Segment> segments, Buffer* trail) {
  for (const Segment& segment : segments) {
    const auto* name = std::get_if<std::string>(&segment.selector);
    const int64_t index = name ? 0 : std::get<int64_t>(segment.selector);
    const auto child = name ? value.member(*name) : value.element(index);
    if (!child) return std::nullopt;
    if (trail)
      Location::write(name ? Step::to(*name) : Step::to(index < 0 ? index + value.size() : index), *trail);
    value = *child;
  }
  return value;
}

}  // namespace

std::optional<Value> Path::find(Value root) const {
  assert(is_definite_);
  return find_one(root, segments_, nullptr);
}

Status Path::select(Value root, std::vector<Value>& values) const {
  if (is_definite_) {
    if (const auto value = find(root)) values.push_back(*value);
    return {};
  }
  return PathWalk(root, nullptr).run(segments_, [&](Value value) {
    values.push_back(value);
    return true;
  });
}

Status Path::locate(Value root, Buffer& scratch, FunctionRef<bool(Value, Location)> visit) const {
  scratch.truncate(0);
  const auto found = [&](Value value) { return visit(value, Location(scratch.view())); };
  if (!is_definite_) return PathWalk(root, &scratch).run(segments_, found);
  if (const auto value = find_one(root, segments_, &scratch)) found(*value);
  return {};
}

}  // namespace dunlin::json
