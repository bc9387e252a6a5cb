#include "dunlin/json/merge.h"

#include "dunlin/json/builder.h"

namespace dunlin::json {
namespace {

/// What a patch makes of nothing: itself, without the members that it would delete.
void write_applied(Value patch, Builder& builder) {
  if (patch.kind() != Kind::kObject) {
    builder.copy(patch);
    return;
  }
  const Builder::Open object = builder.open();
  patch.for_each_member([&](std::string_view name, Value member) {
    if (member.kind() == Kind::kNull) return;
    builder.string(name);
    write_applied(member, builder);
  });
  builder.close_object(object);
}

class Merger {
 public:
  Merger(Document& document, Location start) : document_(document) { trail_.append(start.bytes()); }

  void apply(Value patch) {
    if (patch.kind() != Kind::kObject || document_.at(here()).kind() != Kind::kObject) {
      document_.replace(here(), applied(patch));
      return;
    }
    patch.for_each_member([this](std::string_view name, Value member) { apply_member(name, member); });
  }

 private:
  Location here() const { return Location(trail_.view()); }

  /// It is valid until the next call.
  Value applied(Value patch) {
    if (patch.kind() != Kind::kObject) return patch;
    scratch_.truncate(0);
    Builder builder(scratch_);
    write_applied(patch, builder);
    return Value(scratch_.data());
  }

  void apply_member(std::string_view name, Value patch) {
    const bool deletes = patch.kind() == Kind::kNull;
    if (!document_.at(here()).member(name)) {
      if (!deletes) document_.add_member(here(), name, applied(patch));
      return;
    }
    const size_t size = trail_.size();
    Location::write(Step::to(name), trail_);
    deletes ? document_.erase(here()) : apply(patch);
    trail_.truncate(size);
  }

  Document& document_;
  Buffer trail_;
  Buffer scratch_;
};

}  // namespace

void merge(Document& document, Location location, Value patch) { Merger(document, location).apply(patch); }

}  // namespace dunlin::json
