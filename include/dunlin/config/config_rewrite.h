#pragma once

#include <string>
#include <string_view>

#include "dunlin/config/config.h"

namespace dunlin {

/// `value`, quoted if it would not read back as one word.
std::string as_config_word(std::string_view value);

enum class RewriteScope { kChanged, kEverySetting };

/// `text` edited so that loading it gives the present settings. Comments and the order of lines stay; what
/// had no line and is not at its default goes to the end.
std::string rewritten_config(const Config& config, std::string_view text,
                             RewriteScope scope = RewriteScope::kChanged);

/// Does that to the file that start-up read, atomically. Errors are worded as replies.
Status rewrite_config_file(const Config& config, RewriteScope scope = RewriteScope::kChanged);

}  // namespace dunlin
