#include "dunlin/aggregation/pipeline.h"

#include <algorithm>

#include "dunlin/aggregation/assembly.h"

namespace dunlin::aggregation {
namespace {

class AssembledPipeline final : public Pipeline {
 public:
  AssembledPipeline(std::unique_ptr<Assembly> assembly, size_t memory_limit)
      : assembly_(std::move(assembly)), run_(memory_limit) {}

  const std::vector<Input>& inputs() const override { return assembly_->reading.inputs; }
  size_t memory_usage() const override { return sizeof *this + sizeof(Assembly) + run_.held(); }

  Result<Batch> read(Source& source, size_t max_rows, const TimeBudget* budget) override {
    run_.begin_read(source, budget);
    Batch batch;
    size_t bytes = 0;
    Row row;
    while (!finished_ && !batch.timed_out && batch.rows.size() < max_rows) {
      const Pulled pulled = DUNLIN_TRY(assembly_->last->pull(row, run_));
      finished_ = pulled == Pulled::kEnd;
      batch.timed_out = pulled == Pulled::kPaused;
      if (pulled != Pulled::kRow) continue;
      bytes += sizeof(std::vector<Property>);
      for (const Property& property : batch.rows.emplace_back(take_properties(row)))
        bytes += property.memory_usage();
      DUNLIN_TRY(run_.check_room(bytes));
    }
    batch.total = run_.total;
    batch.finished = finished_;
    return batch;
  }

 private:
  std::vector<Property> take_properties(Row& row) const {
    const std::vector<std::string>& names = assembly_->names;
    std::vector<Property> properties;
    properties.reserve(names.size() + row.other_fields.size());
    for (Column column = 0; column < names.size(); ++column) {
      if (!row.values[column].is_missing())
        properties.push_back({names[column], std::move(row.values[column])});
    }
    for (Property& field : row.other_fields) {
      if (std::ranges::count(names, field.name) == 0) properties.push_back(std::move(field));
    }
    return properties;
  }

  std::unique_ptr<Assembly> assembly_;
  Run run_;
  bool finished_ = false;
};

void write_value(const Value& value, Reply reply) {
  if (const Value::List* list = value.list()) {
    reply.array(list->size());
    for (const Value& element : *list) write_value(element, reply);
  } else if (value.is_nothing()) {
    reply.null();
  } else if (value.text()) {
    reply.bulk(*value.text());
  } else {
    reply.bulk(value.to_text());
  }
}

void write_row(const std::vector<Property>& row, Reply reply) {
  reply.map(row.size());
  for (const Property& property : row) write_value(property.value, reply.field(property.name));
}

}  // namespace

Result<std::unique_ptr<Pipeline>> Pipeline::build(const Plan& plan, const Schema& schema,
                                                  size_t memory_limit) {
  auto assembly = DUNLIN_TRY(Assembly::of(plan, schema));
  return std::unique_ptr<Pipeline>(std::make_unique<AssembledPipeline>(std::move(assembly), memory_limit));
}

void write_batch(const Batch& batch, Reply reply, std::span<const std::string_view> warnings) {
  if (!reply.is_resp3()) {
    reply.array(1 + batch.rows.size());
    reply.integer(batch.total);
    for (const auto& row : batch.rows) write_row(row, reply);
    return;
  }
  const auto key = [&](std::string_view name) -> Reply& {
    reply.simple(name);
    return reply;
  };
  reply.map(5);
  key("attributes").array(0);
  key("format").simple("STRING");
  key("results").array(batch.rows.size());
  for (const auto& row : batch.rows) {
    reply.map(2);
    write_row(row, key("extra_attributes"));
    key("values").array(0);
  }
  key("total_results").integer(batch.total);
  key("warning").array(warnings.size() + (batch.timed_out ? 1 : 0));
  for (const std::string_view warning : warnings) reply.simple(warning);
  if (batch.timed_out) reply.simple("Timeout limit was reached");
}

}  // namespace dunlin::aggregation
