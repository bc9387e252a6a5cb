#include "dunlin/values/built_in.h"

#include "dunlin/values/hash_traits.h"
#include "dunlin/values/json_traits.h"
#include "dunlin/values/list_traits.h"
#include "dunlin/values/set_traits.h"
#include "dunlin/values/sketch_types.h"
#include "dunlin/values/stream_traits.h"
#include "dunlin/values/string_traits.h"
#include "dunlin/values/suggestions_traits.h"
#include "dunlin/values/zset_traits.h"

namespace dunlin {

void declare_built_in_types() {
  declare_value_type<StringTraits>();
  declare_value_type<ListTraits>();
  declare_value_type<SetTraits>();
  declare_value_type<ZSetTraits>();
  declare_value_type<HashTraits>();
  declare_value_type<StreamTraits>();
  declare_value_type<JsonTraits>();
  declare_value_type<SuggestionsTraits>();
  declare_sketch_types();
}

}  // namespace dunlin
