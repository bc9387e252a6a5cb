// Compares queries with a scan of a plain model, under random writes.

#include <algorithm>
#include <functional>
#include <map>
#include <set>

#include "dunlin/base/random.h"
#include "dunlin/base/text.h"
#include "dunlin/search/doc_table.h"
#include "dunlin/search/term_dictionary.h"
#include "support/command_test.h"

namespace dunlin {
namespace {

struct ModelDocument {
  Words words;
  std::string tag;
  uint64_t number = 0;
};

struct ModelQuery {
  std::string text;
  std::function<bool(const ModelDocument&)> matches;
};

class SearchPropertyTest : public CommandTest {
 protected:
  std::string random_word() { return fmt::format("w{}", random.below(1 + random.below(40))); }
  std::string random_key() { return fmt::format("<{}>", random.below(400)); }

  void write() {
    const std::string key = random_key();
    const uint64_t choice = random.below(8);
    if (choice == 0) {
      run((random.below(2) ? "DEL " + key : "SET " + key + " plain"));
      run("UNLINK " + key);
      model.erase(key);
    } else if (choice == 1 && model.contains(key)) {
      const std::string target = random_key();
      run(fmt::format("RENAME {} {}", key, target));
      auto moved = model.extract(key);
      model[target] = moved.mapped();
    } else if (choice == 2 && model.contains(key)) {
      run("HINCRBY " + key + " n 1");
      ++model[key].number;
    } else {
      ModelDocument& document = model[key] = {Words(1 + random.below(8)), random_word(), random.below(100)};
      for (std::string& word : document.words) word = random_word();
      run(fmt::format("HSET {} t '{}' g {} n {}", key, join(document.words, " "), document.tag,
                      document.number));
    }
  }

  ModelQuery random_query(int depth) {
    const std::string word = random_word();
    switch (random.below(depth > 0 ? 9 : 5)) {
      case 0:
        return {word, [=](const auto& each) { return std::ranges::count(each.words, word) > 0; }};
      case 1:
        return {word + "*",
                [=](const auto& each) { return (" " + join(each.words, " ")).contains(" " + word); }};
      case 2: {
        const Words pair = {word, random_word()};
        return {'"' + join(pair, " ") + '"',
                [=](const auto& each) { return !std::ranges::search(each.words, pair).empty(); }};
      }
      case 3:
        return {"@g:{" + word + "}", [=](const auto& each) { return each.tag == word; }};
      case 4: {
        const uint64_t low = random.below(90);
        return {fmt::format("@n:[({} {}]", low, low + 20),
                [=](const auto& each) { return each.number > low && each.number <= low + 20; }};
      }
      case 5: {
        const ModelQuery part = random_query(depth - 1);
        return {"-(" + part.text + ")", std::not_fn(part.matches)};
      }
      default:
        return joined(random_query(depth - 1), random_query(depth - 1), random.below(2) == 0);
    }
  }

  static ModelQuery joined(const ModelQuery& a, const ModelQuery& b, bool needs_both) {
    return {fmt::format("({}){}({})", a.text, needs_both ? " " : "|", b.text), [=](const auto& each) {
              return needs_both ? a.matches(each) && b.matches(each) : a.matches(each) || b.matches(each);
            }};
  }

  Random random{18};
  std::map<std::string, ModelDocument> model;
};

TEST_F(SearchPropertyTest, QueriesAgreeWithAScan) {
  run("FT.CREATE i SCHEMA t TEXT g TAG n NUMERIC");
  for (int round = 0; round < 200; ++round) {
    for (int step = 0; step < 10; ++step) write();
    const ModelQuery asked = random_query(3);
    const std::string reply = client
                                  .query_words({"FT.SEARCH", "i", asked.text, "NOCONTENT", "LIMIT", "0",
                                                "999", "DIALECT", "2", "TIMEOUT", "0"})
                                  .show();
    ptrdiff_t count = 0;
    for (const auto& [key, document] : model) {
      ASSERT_EQ(reply.contains(key), asked.matches(document)) << asked.text << " " << key;
      count += asked.matches(document) ? 1 : 0;
    }
    ASSERT_EQ(std::ranges::count(reply, '<'), count) << asked.text;
  }
}

TEST(TermDictionaryTest, AgreesWithAMapAndGivesAllMemoryBack) {
  Random random(7);
  search::TermDictionary terms;
  std::map<std::string, std::set<search::DocId>> model;
  for (int step = 0; step < 30'000; ++step) {
    const std::string term = std::to_string(random.below(uint64_t{1} << random.below(12)));
    const auto doc = static_cast<search::DocId>(1 + random.below(3000));
    if (model[term].insert(doc).second) {
      terms.insert(term, doc);
    } else {
      model[term].erase(doc);
      terms.erase(term, doc);
    }
  }
  for (const auto& [term, docs] : model) {
    search::PostingCursor cursor = terms.find(term);
    ASSERT_EQ(cursor.size(), docs.size()) << term;
    for (search::DocId doc = 0; doc != search::kEnd;) {
      const auto target = static_cast<search::DocId>(doc + 1 + random.below(random.below(9) == 0 ? 600 : 2));
      doc = cursor.seek(target);
      ASSERT_EQ(doc, docs.lower_bound(target) == docs.end() ? search::kEnd : *docs.lower_bound(target));
    }
    for (const uint32_t kept : {8, 0}) {
      for (const search::DocId doc : docs) {
        if (kept == 0 || doc % kept != 0) terms.erase(term, doc);
      }
    }
    ASSERT_EQ(terms.find(term).size(), 0);
  }
  EXPECT_EQ(terms.memory_usage(), 0);
}

TEST(DocTableTest, AgreesWithAMapAndGivesAllMemoryBack) {
  Random random(8);
  search::DocTable docs;
  std::map<std::string, search::DocId> model;
  const auto toggle = [&](const std::string& name) {
    const search::DocId doc = docs.find(name);
    ASSERT_EQ(doc, model.contains(name) ? model[name] : search::kNoDoc);
    if (doc == search::kNoDoc) {
      const search::DocId added = model[name] = docs.add(name);
      ASSERT_EQ(docs.generation(added), 0);
      docs.stamp(added, 1, added % 3);
      return;
    }
    ASSERT_EQ(docs.name(doc), name);
    ASSERT_EQ(docs.generation(doc), doc % 3);
    docs.remove(doc);
    model.erase(name);
  };
  for (int round = 0; round < 2; ++round) {
    for (int step = 0; step < 5000; ++step)
      toggle(std::string(random.below(300), static_cast<char>('a' + random.below(6))));
    ASSERT_EQ(docs.size(), model.size());
    for (const auto& [name, doc] : std::map(model)) toggle(name);
    EXPECT_EQ(docs.row_bytes() + docs.name_bytes(), 0);
  }
}

}  // namespace
}  // namespace dunlin
