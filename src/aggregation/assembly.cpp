#include "dunlin/aggregation/assembly.h"

#include <algorithm>

namespace dunlin::aggregation {
namespace {

/// Adds one step after the other. Before the first GROUPBY a step may name attributes that no LOAD did, which
/// then become inputs too: GROUPBY and SORTBY any attribute, an expression only SORTABLE ones.
class Assembler {
 public:
  Assembler(Assembly& assembly, const Schema& schema) : assembly_(assembly), schema_(schema) {}

  Status add_computed() {
    for (const std::string& name : schema_.computed)
      DUNLIN_TRY(add_input({Input::Kind::kComputed, name}, name));
    return {};
  }

  Status operator()(const LoadStep& step) {
    Reading& reading = assembly_.reading;
    for (const LoadStep::Field& field : step.fields) {
      const bool is_computed = std::ranges::count(schema_.computed, field.source) > 0;
      const Input input{is_computed ? Input::Kind::kComputed : Input::Kind::kStored, field.source};
      const auto column = find(field.name);
      if (!column) DUNLIN_TRY(add_input(input, field.name));
      // A name that is taken stays as it is, except that the stored value replaces the one for sorting.
      for (size_t i = 0; i < reading.inputs.size(); ++i) {
        if (reading.columns[i] == column && reading.inputs[i].kind == Input::Kind::kSortable)
          reading.inputs[i] = input;
      }
    }
    return {};
  }

  Status operator()(const ApplyStep& step) {
    BoundExpression bound = DUNLIN_TRY(bind(step.expression));
    const auto existing = find(step.name);
    const Column target = existing ? *existing : DUNLIN_TRY(add_column(step.name));
    assembly_.last = make_applier(std::move(assembly_.last), std::move(bound), target);
    return {};
  }

  Status operator()(const FilterStep& step) {
    BoundExpression bound = DUNLIN_TRY(bind(step.expression));
    assembly_.last = make_filter(std::move(assembly_.last), std::move(bound));
    return {};
  }

  Status operator()(const GroupStep& step) {
    Grouping grouping;
    for (const std::string& key : step.keys) {
      if (!can_read(key)) return Error::format("No such property `{}`", key);
      grouping.keys.push_back(DUNLIN_TRY(read(key)));
    }
    const auto find_column = [this](const std::string& name) -> Result<Column> {
      if (!can_read(name))
        return Error::format("Property is not present in document or pipeline: `{}`", name);
      return read(name);
    };
    std::vector<std::string> names = step.keys;
    for (const GroupStep::Reduce& reduce : step.reducers) {
      grouping.reducers.push_back(DUNLIN_TRY(make_reducer(reduce, find_column)));
      names.push_back(reduce.name);
    }
    assembly_.last =
        make_grouper(std::move(assembly_.last), assembly_.groupings.emplace_back(std::move(grouping)));
    assembly_.names.clear();
    for (const std::string& name : names) {
      if (find(name)) return Error::format("Property `{}` specified more than once", name);
      DUNLIN_TRY(add_column(name));
    }
    return {};
  }

  Status operator()(const ArrangeStep& step) {
    std::vector<SortKey> keys;
    for (const ArrangeStep::Key& key : step.keys) {
      if (!can_read(key.name)) return Error::format("Property `{}` not loaded nor in schema", key.name);
      keys.push_back({DUNLIN_TRY(read(key.name)), key.descending});
    }
    const uint64_t count = step.count.value_or(keys.empty() ? UINT64_MAX : kDefaultSortedRows);
    if (!keys.empty() && count > 0)
      assembly_.last = make_sorter(std::move(assembly_.last), std::move(keys), step.offset + count);
    assembly_.last = make_limiter(std::move(assembly_.last), step.offset, count);
    return {};
  }

 private:
  std::optional<Column> find(const std::string& name) const {
    const auto place = std::ranges::find(assembly_.names, name);
    return place == assembly_.names.end() ? std::nullopt
                                          : std::optional<Column>(place - assembly_.names.begin());
  }

  /// Null after a GROUPBY, where rows are no longer documents.
  const Schema::Attribute* attribute(const std::string& name) const {
    const auto place = std::ranges::find(schema_.attributes, name, &Schema::Attribute::name);
    return place != schema_.attributes.end() && assembly_.groupings.empty() ? &*place : nullptr;
  }

  bool can_read(const std::string& name) const { return find(name) || attribute(name); }

  /// Requires can_read().
  Result<Column> read(const std::string& name) {
    if (const auto column = find(name)) return *column;
    const bool is_for_sorting = attribute(name)->sortable && !assembly_.reading.loads_all;
    return add_input({is_for_sorting ? Input::Kind::kSortable : Input::Kind::kStored, name}, name);
  }

  Result<Column> add_column(const std::string& name) {
    if (assembly_.names.size() == kMaxProperties)
      return Error::format("A row cannot have more than {} properties", kMaxProperties);
    assembly_.names.push_back(name);
    size_t& width = assembly_.groupings.empty() ? assembly_.reading.width : assembly_.groupings.back().width;
    return width++;
  }

  Result<Column> add_input(Input input, const std::string& name) {
    const Column column = DUNLIN_TRY(add_column(name));
    assembly_.reading.inputs.push_back(std::move(input));
    assembly_.reading.columns.push_back(column);
    return column;
  }

  Result<BoundExpression> bind(const Expression& expression) {
    Reading& reading = assembly_.reading;
    BoundExpression bound{expression, {}};
    for (const std::string& name : expression.properties()) {
      const bool is_at_hand =
          find(name) || (attribute(name) && (attribute(name)->sortable || reading.loads_all));
      if (!is_at_hand) return Error::format("Property `{}` not loaded nor in pipeline", name);
      bound.columns.push_back(DUNLIN_TRY(read(name)));
    }
    if (expression.needs_matched_terms()) reading.needs_matched_terms = true;
    return bound;
  }

  Assembly& assembly_;
  const Schema& schema_;
};

}  // namespace

Result<std::unique_ptr<Assembly>> Assembly::of(const Plan& plan, const Schema& schema) {
  auto assembly = std::make_unique<Assembly>();
  assembly->reading.loads_all = plan.loads_all;
  assembly->last = make_reader(assembly->reading);
  Assembler assembler(*assembly, schema);
  DUNLIN_TRY(assembler.add_computed());
  for (const Step& step : plan.steps) DUNLIN_TRY(std::visit(assembler, step));
  assembly->last = make_limiter(std::move(assembly->last), 0, plan.max_results);
  return assembly;
}

}  // namespace dunlin::aggregation
