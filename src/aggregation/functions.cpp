// The functions of numbers and places, and the lookup of all functions.

#include "dunlin/aggregation/functions.h"

#include <cmath>

#include "dunlin/base/number_text.h"
#include "dunlin/base/text.h"
#include "dunlin/types/geohash.h"

namespace dunlin::aggregation {
namespace {

template <double (*kFunction)(double)>
Result<Value> of_number(const FunctionCall& call) {
  return Value(kFunction(call[0].to_number().value_or(NAN)));
}

Result<Value> convert_to_number(const FunctionCall& call) {
  if (const auto number = call[0].to_number()) return Value(*number);
  return Error::format("to_number: cannot convert string '{}'", call[0].to_text());
}

/// Takes a place, as "longitude,latitude" or as two numbers, off the front of `arguments`.
std::optional<geo::Point> take_place(std::span<const Value* const>& arguments) {
  if (arguments.empty()) return std::nullopt;
  std::optional<double> longitude = arguments[0]->to_number();
  std::optional<double> latitude;
  if (longitude && arguments.size() > 1) {
    latitude = arguments[1]->to_number();
    arguments = arguments.subspan(2);
  } else if (arguments[0]->text()) {
    const std::string_view text = trim(*arguments[0]->text());
    const size_t separator = text.find_first_of(", ");
    if (separator == std::string_view::npos) return std::nullopt;
    longitude = parse_double(text.substr(0, separator));
    latitude = parse_double(trim(text.substr(separator + 1)));
    arguments = arguments.subspan(1);
  }
  if (!longitude || !latitude) return std::nullopt;
  return geo::Point{*longitude, *latitude};
}

/// In meters, to the centimeter.
Result<Value> geodistance(const FunctionCall& call) {
  auto rest = call.arguments;
  const auto from = take_place(rest);
  const auto to = take_place(rest);
  if (!from || !to || !rest.empty()) return Value(double{NAN});
  return Value(std::round(geo::meters_between(*from, *to) * 100) / 100);
}

constexpr Function kGeneralFunctions[] = {
    {"abs", 1, 1, of_number<std::fabs>},
    {"ceil", 1, 1, of_number<std::ceil>},
    {"floor", 1, 1, of_number<std::floor>},
    {"exp", 1, 1, of_number<std::exp>},
    {"log", 1, 1, of_number<std::log>},
    {"log2", 1, 1, of_number<std::log2>},
    {"sqrt", 1, 1, of_number<std::sqrt>},
    {"to_number", 1, 1, convert_to_number},
    {"geodistance", 2, 4, geodistance},
    {"exists", 1, 1, nullptr, Function::Form::kExists},
    {"case", 3, 3, nullptr, Function::Form::kCase},
};

}  // namespace

Result<std::string_view> FunctionCall::text(size_t index) const {
  if (const std::string* text = arguments[index]->text()) return std::string_view(*text);
  return Error::format("Invalid type for argument {} in function '{}'. Expected string", index, name);
}

Result<double> FunctionCall::number(size_t index) const {
  if (const auto number = arguments[index]->to_number(); number && !std::isnan(*number)) return *number;
  return Error::format("Invalid type for argument {} in function '{}'. Expected number", index, name);
}

const Function* find_function(std::string_view name) {
  for (const auto table :
       {std::span<const Function>(kGeneralFunctions), text_functions(), time_functions()}) {
    for (const Function& function : table) {
      if (equals_ignoring_case(function.name, name)) return &function;
    }
  }
  return nullptr;
}

}  // namespace dunlin::aggregation
