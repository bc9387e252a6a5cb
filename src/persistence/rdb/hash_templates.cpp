// Redis 8.10 keeps the field names of a hash apart from its values. A file lists each set of names once, as a
// template, and a payload carries its own. They load as ordinary hashes.
//
//     template = id:length n:length name{n}
//     30       = listpack                       of the template's id, then the values
//     32       = id:length value...
//     29       = names listpack                 as in 30, with an id that means nothing
//     31       = names value...
//     names    = 0 listpack | 1 n:length name{n}

#include <string>
#include <vector>

#include "dunlin/base/function_ref.h"
#include "dunlin/persistence/rdb/codecs.h"
#include "dunlin/types/hash.h"

namespace dunlin::rdb {
namespace {

using FieldNames = std::vector<std::string>;

FieldNames read_counted_names(Reader& in) {
  FieldNames names;
  for (uint64_t left = in.length(); left > 0 && in.ok(); --left) names.emplace_back(in.text());
  return names;
}

FieldNames read_own_names(Reader& in) {
  const uint64_t form = in.length();
  if (form == 1) return read_counted_names(in);
  if (form != 0) in.fail("Unknown form of hash field names");
  const ZipList list = read_listpack_as_ziplist(in);
  FieldNames names;
  for (auto at = list.begin(); at != list.end(); at = list.next(at)) names.push_back(list.at(at).to_string());
  return names;
}

/// Empty if there is none.
std::span<const std::string> template_names(Reader& in, const ReadContext& context, uint64_t id) {
  if (const HashTemplates* templates = context.hash_templates) {
    if (const auto found = templates->find(id); found != templates->end()) return found->second;
  }
  in.fail("A hash refers to a template that is not there");
  return {};
}

/// `next_value` is called once for each name.
Hash pair_with_values(Reader& in, std::span<const std::string> names, const PackedLimits& limits,
                      FunctionRef<Element()> next_value) {
  Hash hash;
  hash.reserve(names.size(), limits);
  for (const std::string& name : names) {
    if (!hash.set(name, next_value(), limits)) in.fail("A hash has a repeated field");
    if (!in.ok()) break;
  }
  return hash;
}

}  // namespace

void read_hash_template(Reader& in, HashTemplates& templates) {
  const uint64_t id = in.length();
  FieldNames names = read_counted_names(in);
  if (names.empty()) in.fail("A hash template has no fields");
  if (!templates.emplace(id, std::move(names)).second) in.fail("Duplicate hash template");
}

Hash read_templated_hash(Reader& in, Type type, const ReadContext& context) {
  const PackedLimits& limits = context.limits.hash;
  const bool has_own_names = type == Type::kHashNamesAndListPack || type == Type::kHashNamesAndValues;
  const FieldNames own_names = has_own_names ? read_own_names(in) : FieldNames();
  std::span<const std::string> names = own_names;
  if (type == Type::kHashNamesAndValues || type == Type::kHashTemplateValues) {
    if (!has_own_names) names = template_names(in, context, in.length());
    return pair_with_values(in, names, limits, [&in] { return in.string(); });
  }

  const ZipList values = read_listpack_as_ziplist(in);
  auto at = values.begin();
  if (!has_own_names && at != values.end())
    names = template_names(in, context, static_cast<uint64_t>(values.at(at).to_integer().value_or(-1)));
  if (values.size() != names.size() + 1) {
    in.fail("A hash has more or fewer values than field names");
    return {};
  }
  return pair_with_values(in, names, limits, [&] { return values.at(at = values.next(at)); });
}

}  // namespace dunlin::rdb
