// Random edits to a document and to a plain tree, which must stay the same.

#include <algorithm>

#include "dunlin/base/random.h"
#include "dunlin/json/document.h"
#include "dunlin/json/parse.h"
#include "dunlin/json/print.h"
#include "json/json_test.h"

namespace dunlin {
namespace {

struct Tree {
  enum class Kind { kNull, kInteger, kString, kArray, kObject };

  bool is_container() const { return kind >= Kind::kArray; }
  std::string text() const {
    if (kind == Kind::kNull) return "null";
    if (kind == Kind::kInteger) return std::to_string(number);
    if (kind == Kind::kString) return '"' + string + '"';
    std::string all;
    for (const Tree& child : children) {
      if (!all.empty()) all += ',';
      if (kind == Kind::kObject) all += '"' + child.name + "\":";
      all += child.text();
    }
    return kind == Kind::kArray ? '[' + all + ']' : '{' + all + '}';
  }
  void become(Tree other) {
    other.name = name;
    *this = std::move(other);
  }
  void merge(const Tree& patch) {
    if (patch.kind != Kind::kObject) {
      become(patch);
      return;
    }
    if (kind != Kind::kObject) become({.kind = Kind::kObject});
    for (const Tree& member : patch.children) {
      auto found = std::ranges::find(children, member.name, &Tree::name);
      if (found == children.end()) found = children.insert(found, Tree{.name = member.name});
      found->merge(member);
      if (member.kind == Kind::kNull) children.erase(found);
    }
  }

  Kind kind = Kind::kNull;
  /// Counts only within an object.
  std::string name;
  int64_t number = 0;
  std::string string;
  std::vector<Tree> children;
};

class JsonModelTest : public JsonTest, public testing::WithParamInterface<int> {
 public:
  /// Now and then a string or a container is too large to be packed.
  Tree random_tree(int depth) {
    Tree tree{.kind = static_cast<Tree::Kind>(random.below(depth > 0 ? 5 : 3))};
    tree.number = static_cast<int64_t>(random.next()) >> (8 + random.below(56));
    tree.string.assign(random.below(random.below(40) == 0 ? 3000 : 30), 's');
    const bool is_long = random.below(12) == 0;
    for (size_t left = tree.is_container() ? random.below(is_long ? 300 : 5) : 0; left > 0; --left) {
      tree.children.push_back(random_tree(is_long ? 0 : depth - 1));
      tree.children.back().name = "m" + std::to_string(left);
    }
    return tree;
  }

  /// Picks a value below the root, and appends the way there to `path`.
  Tree& random_value(Tree& from, std::string& path) {
    const size_t index = random.below(from.children.size());
    Tree& child = from.children[index];
    const auto spelt = static_cast<int64_t>(random.below(2) == 0 ? index : index - from.children.size());
    path += from.kind == Tree::Kind::kObject ? '.' + child.name : fmt::format("[{}]", spelt);
    return child.children.empty() || random.below(2) == 0 ? child : random_value(child, path);
  }

  void send(const Words& request) {
    ASSERT_FALSE(client.query_words(request).is_error()) << request[0] << ' ' << request[2];
  }

  void edit_array(std::vector<Tree>& elements, const std::string& path, const Tree& value) {
    const auto index = static_cast<ptrdiff_t>(random.below(elements.size() + 1));
    const uint64_t choice = index == std::ssize(elements) ? 9 : random.below(10);
    if (choice == 0) {
      send({"JSON.ARRTRIM", "k", path, std::to_string(index / 4), std::to_string(index)});
      elements = std::vector(elements.begin() + index / 4, elements.begin() + index + 1);
    } else if (choice < 3) {
      EXPECT_EQ(client.query_words({"JSON.ARRPOP", "k", path, std::to_string(index)}).elements.at(0).text,
                elements[index].text());
      elements.erase(elements.begin() + index);
    } else if (choice == 3) {
      send({"JSON.DEL", "k", path + "[::3]"});
      for (auto at = (std::ssize(elements) - 1) / 3 * 3; at >= 0; at -= 3)
        elements.erase(elements.begin() + at);
    } else {
      send({"JSON.ARRINSERT", "k", path, std::to_string(index), value.text(), "null"});
      elements.insert(elements.begin() + index, {value, Tree()});
    }
  }

  void edit_object(Tree& object, const std::string& path, Tree value) {
    value.name = "m" + std::to_string(random.below(400));
    const auto found = std::ranges::find(object.children, value.name, &Tree::name);
    if (value.kind == Tree::Kind::kObject) {
      send({"JSON.MERGE", "k", path, value.text()});
      object.merge(value);
    } else if (found == object.children.end()) {
      send({"JSON.SET", "k", path + '.' + value.name, value.text(), "NX"});
      object.children.push_back(value);
    } else {
      send({"JSON.DEL", "k", path + '.' + value.name});
      object.children.erase(found);
    }
  }

  void edit(Tree& target, const std::string& path) {
    const Tree value = random_tree(2);
    if (target.kind == Tree::Kind::kNull || random.below(target.is_container() ? 20 : 2) == 0) {
      send({"JSON.SET", "k", path, value.text()});
      target.become(value);
    } else if (target.kind == Tree::Kind::kInteger) {
      send({"JSON.NUMINCRBY", "k", path, std::to_string(value.number)});
      target.number += value.number;
    } else if (target.kind == Tree::Kind::kString) {
      send({"JSON.STRAPPEND", "k", path, '"' + value.string + '"'});
      target.string += value.string;
    } else if (target.children.size() < 20 && random.below(8) == 0) {
      send({"JSON.SET", "k", path + ".*", value.text(), "XX"});
      for (Tree& child : target.children) child.become(value);
    } else if (target.kind == Tree::Kind::kArray) {
      edit_array(target.children, path, value);
    } else {
      edit_object(target, path, value);
    }
  }

  JsonModelTest() : JsonTest("enable-debug-command yes") {
    if (GetParam() % 2 == 1) {
      EXPECT_REPLY("DEBUG COMPRESSION ALWAYS", "+OK");
    }
  }

  Random random{static_cast<uint64_t>(GetParam())};
};

INSTANTIATE_TEST_SUITE_P(Seeds, JsonModelTest, testing::Range(0, 6));

TEST_P(JsonModelTest, EditsAgreeWithATree) {
  Tree root{.kind = Tree::Kind::kArray, .children = std::vector<Tree>(1 + GetParam())};
  store(root.text());
  for (int round = 0; round < 600 && !HasFailure(); ++round) {
    std::string path = "$";
    Tree& target = random_value(root, path);
    edit(target, path);
    ASSERT_EQ(get(path), '[' + target.text() + ']') << "round " << round;
    if (round % 50 == 49) {
      ASSERT_EQ(get(), root.text()) << "round " << round;
    }
  }
}

json::Value flat_value(std::string_view text, json::Buffer& room) {
  room.truncate(0);
  return json::parse_text(text, room).value();
}

TEST(JsonLargeTest, AnArrayOfManyGroupsKeepsItsOrder) {
  Random random(1);
  json::Buffer room;
  json::Document document(flat_value("[]", room));
  Words model;
  for (int round = 0; round < 3000; ++round) {
    const size_t index = random.below(model.size() + 1);
    if (round % 1000 == 999) {
      const size_t count = (model.size() - index / 8) / 2;
      document.erase_elements({}, index / 8, count);
      model.erase(model.begin() + static_cast<ptrdiff_t>(index / 8),
                  model.begin() + static_cast<ptrdiff_t>(index / 8 + count));
    } else {
      const std::string text = fmt::format("\"{:{}}\"", round, 1 + random.below(2200));
      document.insert_element({}, index, flat_value(text, room));
      model.insert(model.begin() + static_cast<ptrdiff_t>(index), text);
    }
  }
  for (size_t index = 0; index < model.size(); ++index)
    ASSERT_EQ(json::to_text(document.root().element(static_cast<int64_t>(index)).value()), model[index]);
  EXPECT_EQ(json::to_text(document.clone().root()), '[' + join(model, ",") + ']');
}

using JsonLargeObjectTest = JsonTest;

TEST_F(JsonLargeObjectTest, NamesAreFoundAsItGrowsAndShrinks) {
  store("{}");
  ASSERT_EQ(ask({"JSON.MERGE", "k", "$", '{' + numbered(R"("m{0}":{0})", 3000) + '}'}), "+OK");
  ASSERT_FALSE(query("JSON.NUMMULTBY k $.* 1.0").is_error());
  EXPECT_REPLY("JSON.DEL k $[?@>=200]", "2800");
  EXPECT_EQ(get("$[" + numbered("'m{}'", 3000) + ']'), '[' + numbered("{}.0", 200) + ']');
  EXPECT_EQ(get(), '{' + numbered(R"("m{0}":{0}.0)", 200) + '}');
  EXPECT_LT(query("JSON.DEBUG MEMORY k").integer(), 5000);
}

TEST(JsonLargeTest, CompactionVisitsEveryChunkInSmallSteps) {
  json::Buffer room;
  const std::string row = '[' + numbered("{}", 2000) + ']';
  const std::string text = nested_arrays(2, repeated(row + ',', 20) + nested_arrays(20, row));
  json::Document document(flat_value(text, room));
  Compactor compactor;
  size_t steps = 1;
  for (uint64_t cursor = 0; (cursor = document.compact(compactor, cursor)) != 0;) ++steps;
  // Each row has eight chunks, and each other array one.
  EXPECT_EQ(compactor.moved() + compactor.left(), 1 + 21 * 8 + 22);
  EXPECT_GT(steps, 20 * 8);
  EXPECT_EQ(json::to_text(document.root()), text);
}

}  // namespace
}  // namespace dunlin
