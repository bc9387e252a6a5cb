#pragma once

#include <optional>
#include <string>
#include <string_view>

/// Characters that get into text when it is copied from a web page or a word processor, and that a reader of
/// an error message would not see.
namespace dunlin {

/// The first invisible character, as "U+00A0 (no-break space) at column 10". The text may be UTF-8 or
/// Latin-1.
std::optional<std::string> find_invisible_character(std::string_view text);

/// To append to an error about `text`: " (the `what` has U+00A0 ...)", or nothing. It also names typographic
/// quotes and dashes.
std::string odd_character_note(std::string_view text, std::string_view what);

}  // namespace dunlin
