#include "dunlin/acl/acl_file.h"

#include "dunlin/base/log.h"
#include "dunlin/base/log_phrases.h"
#include "dunlin/base/odd_characters.h"
#include "dunlin/base/text.h"
#include "dunlin/config/text_file.h"

namespace dunlin {
namespace {

Status add_user_line(std::span<const std::string> words, Users& users, const RuleContext& context) {
  if (words.size() < 2 || !equals_ignoring_case(words[0], "user"))
    return Error("should start with user keyword followed by the username");
  if (!is_one_word(words[1])) return Error("the username contains invalid characters");
  const auto [added, is_new] = users.try_emplace(words[1], context);
  if (!is_new) return Error::format("{} '{}' found", log_phrase::kDuplicateUser, words[1]);
  return added->second.apply(words.subspan(2), context, RuleSource::kFile);
}

/// They may be meant, in a name, a password or a pattern. More often they join two rules into one.
void warn_of_invisible_characters(std::string_view text, std::string_view path) {
  size_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    const auto invisible = trim(line).starts_with('#') ? std::nullopt : find_invisible_character(line);
    if (invisible)
      log::warning("Line {} of {} has an invisible character, which is taken as it is: {}", number, path,
                   *invisible);
  }
}

}  // namespace

std::string describe_user(std::string_view name, const User& user) {
  return fmt::format("user {} {}", name, join(user.rules(), " "));
}

Result<Users> parse_users(std::string_view text, std::string_view path, const RuleContext& context) {
  Users users;
  std::string mistakes;
  size_t number = 0;
  for (const std::string_view line : split(text, '\n')) {
    ++number;
    const std::vector<std::string> words = split_rules(line);
    if (words.empty() || words[0].starts_with('#')) continue;
    if (const Status added = add_user_line(words, users, context); !added)
      mistakes += fmt::format("{}:{}: {}{}. ", path, number, added.error().message(),
                              odd_character_note(line, "line"));
  }
  if (mistakes.empty()) return users;
  return Error(mistakes +
               "WARNING: ACL errors detected, no change to the previously active ACL rules was performed");
}

Result<Users> load_users(const std::string& path, const RuleContext& context) {
  const auto text = read_text_file(path);
  if (!text) return Error::format("Error loading ACLs, opening file '{}': {}", path, text.error().message());
  auto users = parse_users(*text, path, context);
  if (users) warn_of_invisible_characters(*text, path);
  return users;
}

Status save_users(const std::string& path, const Users& users, const RuleContext& context) {
  std::string text;
  for (const auto& [name, user] : users) {
    const std::string line = describe_user(name, user);
    const auto read_back = parse_users(line, path, context);
    if (!read_back || !read_back->contains(name) || read_back->at(name).rules() != user.rules()) {
      return Error::format("the user {} has an empty name, or a pattern that ends with ')' inside a selector",
                           quote(name));
    }
    text += line + '\n';
  }
  return replace_text_file(path, text);
}

}  // namespace dunlin
