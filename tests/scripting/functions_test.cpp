#include "dunlin/engine/function_libraries.h"
#include "dunlin/persistence/persistence.h"
#include "dunlin/server/core.h"
#include "scripting/script_test.h"

namespace dunlin {
namespace {

class FunctionTest : public CommandTest {
 public:
  FunctionTest() : CommandTest("enable-debug-command yes") {}
};

std::string returning(const std::string& function, const std::string& value) {
  return "redis.register_function('" + function + "', function(keys, args) return " + value + " end) ";
}

std::string library_source(const std::string& name, const std::string& body) {
  return "#!lua name=" + name + "\n" + body;
}

TEST_F(FunctionTest, FunctionsShareTheLocalsOfTheirLibrary) {
  EXPECT_REPLY(
      load_library("lib", "local n = 0 local function bump() n = n + 1 return n end " +
                              returning("first", "{bump(), keys, args}") + returning("Second", "bump()")),
      "'lib'");
  EXPECT_REPLY("FCALL first 1 k a b", "[1, ['k'], ['a', 'b']]");
  EXPECT_REPLY("FCALL SECOND 0", "2");
  EXPECT_REPLY("FCALL third 0", "-ERR Function not found");
  EXPECT_REPLY("FCALL first x", "-ERR Bad number of keys provided");
  EXPECT_REPLY("FCALL_RO first 0", "-ERR Can not execute a script with write flag using *_ro command.");
}

TEST_F(FunctionTest, ListTellsDescriptionsFlagsAndCode) {
  const std::string body =
      "redis.register_function{function_name='f', callback=function() return redis.call('get', 'k') end, "
      "description='d', flags={'allow-stale', 'no-writes'}}";
  run(load_library("lib", body));
  run(load_library("other", returning("g", "1")));
  EXPECT_REPLY("FCALL_RO f 0", "nil");
  run("HELLO 3");
  EXPECT_REPLY(
      "FUNCTION LIST LIBRARYNAME L*",
      "[{'library_name': 'lib', 'engine': 'LUA', 'functions': [{'name': 'f', 'description': 'd', 'flags': "
      "~[+no-writes, +allow-stale]}]}]");
  EXPECT_EQ(query("FUNCTION LIST WITHCODE").elements[0]["library_code"].text, library_source("lib", body));
  EXPECT_REPLY("FUNCTION STATS",
               "{'running_script': nil, 'engines': {'LUA': {'libraries_count': 2, 'functions_count': 2}}}");
}

TEST_F(FunctionTest, AFailedLoadChangesNothing) {
  run(load_library("lib", returning("f", "1")));
  run(load_library("other", returning("g", "2")));
  const std::string before = run("FUNCTION LIST WITHCODE");
  EXPECT_REPLY(load_library("lib", returning("h", "3")), "-ERR Library 'lib' already exists");
  const std::pair<std::string, std::string> failures[] = {
      {"x x", "Error compiling function: user_function:2: '=' expected near 'x'"},
      {"return", "No functions registered"},
      {returning("f", "3") + returning("G", "3"), "Function G already exists"},
      {returning("f", "3") + returning("f", "3"),
       "Error registering functions: ERR Function already exists in the library"},
      {returning("a-b", "3"), "Error registering functions: ERR Library names can only contain..."},
      {"redis.register_function('f', 1)", "Error registering functions: ERR second argument..."},
      {"redis.register_function{function_name='f'}",
       "Error registering functions: ERR redis.register_function must get a callback argument"},
      {"redis.register_function{flags={'fast'}}", "Error registering functions: ERR unknown flag given"},
      {"redis.call('ping')",
       "Error registering functions: ERR user_function:2: Script attempted to access nonexistent global "
       "variable 'call'"},
      {"while true do end", "Error registering functions: ERR FUNCTION LOAD timeout"},
  };
  for (const auto& [body, error] : failures)
    EXPECT_REPLY(load_library("lib", body, "REPLACE"), "-ERR " + error);
  EXPECT_REPLY("FUNCTION LOAD return", "-ERR Missing library metadata");
  EXPECT_REPLY("FUNCTION LOAD " + quote("#!lua\n"), "-ERR Library name was not given");
  EXPECT_REPLY("FUNCTION LOAD " + quote("#!js name=a\n"), "-ERR Engine 'js' not found");
  EXPECT_REPLY("FUNCTION LIST WITHCODE", before);
  EXPECT_REPLY("FCALL f 0", "1");
}

TEST_F(FunctionTest, RegisteringEndsWithTheLoad) {
  run(load_library("lib", "local loader = redis " + returning("f", "loader.register_function('g', type)")));
  EXPECT_REPLY("FCALL f 0", "-ERR redis.register_function can only be called on FUNCTION LOAD command...");
}

TEST_F(FunctionTest, ChangesGoToTheFeedAndCallsAsTheirEffects) {
  const std::string body = returning("f", "redis.call('set', keys[1], 1)");
  EXPECT_EQ(effects_of(load_library("lib", body)), "FUNCTION LOAD " + library_source("lib", body));
  EXPECT_EQ(effects_of("FCALL f 1 k"), "set k 1");
  EXPECT_EQ(effects_of("FUNCTION DELETE lib"), "FUNCTION DELETE lib");
  EXPECT_EQ(effects_of("FUNCTION DELETE lib"), "");
  EXPECT_EQ(effects_of("FUNCTION FLUSH"), "FUNCTION FLUSH");
}

TEST_F(FunctionTest, ReplacingAndFlushingFreeTheOldFunctions) {
  run(load_library("lib", returning("f", "1")));
  run(load_library("lib", returning("g", "2"), "REPLACE"));
  EXPECT_REPLY("FCALL f 0", "-ERR Function not found");
  run("FLUSHALL");
  run("SCRIPT FLUSH");
  EXPECT_REPLY("FCALL g 0", "2");
  EXPECT_REPLY("FUNCTION FLUSH ASYNC", "+OK");
  for (const char* field : {"number_of_functions", "used_memory_functions", "used_memory_vm_functions"})
    EXPECT_EQ(client.info(field), "0");
  background.finish_all();
  EXPECT_EQ(client.info("lazyfreed_objects"), "2");
}

TEST_F(FunctionTest, DumpAndRestoreCarryLibraries) {
  run(load_library("lib", returning("f", "1")));
  const std::string payload = quote(query("FUNCTION DUMP").text);
  EXPECT_REPLY("FUNCTION RESTORE " + payload, "-ERR Library lib already exists");
  run("FUNCTION FLUSH");
  EXPECT_REPLY("FUNCTION RESTORE " + payload, "+OK");
  EXPECT_REPLY("FCALL f 0", "1");
}

TEST_F(FunctionTest, SnapshotsCarryLibraries) {
  run(load_library("lib", returning("f", "1")));
  EXPECT_REPLY("DEBUG RELOAD", "+OK");
  EXPECT_REPLY("DEBUG RELOAD NOFLUSH", "-ERR Error trying to load the RDB...");
  run("FUNCTION FLUSH");
  EXPECT_REPLY("DEBUG RELOAD NOFLUSH NOSAVE", "+OK");
  EXPECT_REPLY("FCALL f 0", "1");
}

TEST_F(FunctionTest, RestoreIsAllOrNothing) {
  using Policy = FunctionLibraries::Policy;
  FunctionLibraries& libraries = instance.persistence().storage.shared.functions;
  run(load_library("a", returning("f", "1")));
  run(load_library("b", returning("g", "1")));
  const Words swapped = {library_source("a", returning("g", "2")), library_source("b", returning("f", "3"))};
  EXPECT_EQ(libraries.restore(swapped, Policy::kAppend).error().message(), "ERR Library a already exists");
  EXPECT_EQ(libraries.restore(Words{swapped[0]}, Policy::kReplace).error().message(),
            "ERR Function g already exists");
  EXPECT_FALSE(libraries.restore(Words{swapped[0], "junk"}, Policy::kFlush));
  EXPECT_REPLY("FCALL f 0", "1");

  EXPECT_TRUE(libraries.restore(swapped, Policy::kReplace));
  EXPECT_REPLY("FCALL f 0", "3");
  EXPECT_TRUE(libraries.restore(Words{swapped[0]}, Policy::kFlush));
  EXPECT_EQ(join(libraries.sources(), "|"), swapped[0]);
}

}  // namespace
}  // namespace dunlin
