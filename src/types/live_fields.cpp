#include "dunlin/types/live_fields.h"

#include <utility>
#include <vector>

#include "dunlin/types/sampling.h"

namespace dunlin {

void LiveFields::for_each(Hash::Visitor visit) const {
  if (due_ == 0) {
    hash_.for_each(visit);
    return;
  }
  hash_.for_each_timed([&](Element field, Element value, UnixMillis deadline) {
    if (deadline >= now_) visit(field, value);
  });
}

// A sample that is larger by the number of due fields has enough live ones.
void LiveFields::sample(size_t count, Random& random, Hash::Visitor visit) const {
  if (due_ == 0) {
    hash_.sample(count, random, visit);
    return;
  }
  std::vector<std::pair<Element, Element>> live;
  hash_.sample(count + due_, random, [&](Element field, Element value) {
    if (is_live(field)) live.emplace_back(field, value);
  });
  Selection selection(count, live.size(), random);
  for (const auto& [field, value] : live) {
    if (selection.takes_next()) visit(field, value);
  }
}

// Drawing again after each due field is quick only while most are live.
void LiveFields::draw(Random& random, FunctionRef<bool(Element, Element)> visit) const {
  if (due_ <= size()) {
    hash_.draw(random, [&](Element field, Element value) { return !is_live(field) || visit(field, value); });
    return;
  }
  std::vector<std::pair<Element, Element>> live;
  for_each([&](Element field, Element value) { live.emplace_back(field, value); });
  for (bool wants_more = true; wants_more;) {
    const auto& [field, value] = live[random.below(live.size())];
    wants_more = visit(field, value);
  }
}

bool LiveFields::is_live(Element field) const {
  NumberText scratch;
  return due_ == 0 || !hash_.is_due(field.text(scratch), now_);
}

}  // namespace dunlin
