#pragma once

#include <fmt/format.h>

#include <set>
#include <string>

#include "support/requester.h"

namespace dunlin {

/// Every item of every page, repeats included. The cursor goes between `command` and `options`.
inline std::multiset<std::string> full_scan(Requester& client, std::string_view command,
                                            std::string_view options) {
  std::multiset<std::string> items;
  std::string cursor = "0";
  do {
    const RespValue page = client.query(fmt::format("{} {} {}", command, cursor, options));
    cursor = page.elements.at(0).text;
    for (const RespValue& item : page.elements.at(1).elements) items.insert(item.text);
  } while (cursor != "0");
  return items;
}

}  // namespace dunlin
