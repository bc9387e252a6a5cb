add_executable(dunlin-tests)
file(GLOB folders LIST_DIRECTORIES true RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS *)
list(REMOVE_ITEM folders CMakeLists.txt benchmarks manual support)
foreach(folder IN LISTS folders)
  dunlin_folder_sources(sources ${folder})
  target_sources(dunlin-tests PRIVATE ${sources})
endforeach()

dunlin_folder_sources(sources support)
add_library(dunlin_test_support STATIC ${sources})
target_include_directories(dunlin_test_support PUBLIC .)
target_compile_definitions(dunlin_test_support PRIVATE
  DUNLIN_SERVER_PATH="$<TARGET_FILE:dunlin-server>" DUNLIN_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
if(CMAKE_CROSSCOMPILING)
  target_compile_definitions(dunlin_test_support PRIVATE DUNLIN_EMULATED)
endif()
# Optimising the tests' own code would take longer than it saves.
target_compile_options(dunlin-tests PRIVATE -O0)
# From version 13 on, GCC suspects any returned reference of pointing into a temporary argument.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND CMAKE_CXX_COMPILER_VERSION VERSION_GREATER_EQUAL 13)
  target_compile_options(dunlin-tests PRIVATE -Wno-dangling-reference)
endif()
if(dunlin_precompiles)
  target_precompile_headers(dunlin-tests PRIVATE ../src/precompiled.h support/command_test.h support/process.h)
endif()
target_link_libraries(dunlin_test_support PUBLIC dunlin_server dunlin_aggregation dunlin_vectors GTest::gtest)
target_link_libraries(dunlin-tests PRIVATE dunlin_test_support GTest::gtest_main)
add_dependencies(dunlin-tests dunlin-server)

if(DUNLIN_FUZZ)
  add_executable(dunlin-fuzz fuzz/main.cpp fuzz/query_target.cpp fuzz/targets.cpp)
  target_link_options(dunlin-fuzz PRIVATE -fsanitize=fuzzer)
  target_link_libraries(dunlin-fuzz PRIVATE dunlin_test_support)
endif()

# Shards, for ctest to run side by side. Each lists the commands that it ran, and a last test checks the union.
set(shards 4)
set(coverage_test CoverageTest.EveryCommandSucceedsInSomeTest)
set(lists "")
foreach(shard RANGE 1 ${shards})
  math(EXPR index "${shard} - 1")
  set(list ${CMAKE_CURRENT_BINARY_DIR}/commands-run-${shard}.txt)
  list(APPEND lists ${list})
  add_test(NAME shard-${shard} COMMAND dunlin-tests --gtest_brief=1 --gtest_filter=-${coverage_test})
  set_tests_properties(shard-${shard} PROPERTIES FIXTURES_SETUP commands-run
    ENVIRONMENT "GTEST_TOTAL_SHARDS=${shards};GTEST_SHARD_INDEX=${index};DUNLIN_WRITE_COMMANDS_RUN=${list}")
endforeach()
list(JOIN lists ":" lists)
add_test(NAME every-command COMMAND dunlin-tests --gtest_brief=1 --gtest_filter=${coverage_test})
set_tests_properties(every-command PROPERTIES FIXTURES_REQUIRED commands-run
  ENVIRONMENT "DUNLIN_READ_COMMANDS_RUN=${lists}")

add_test(NAME manual COMMAND Python3::Interpreter -B ${CMAKE_CURRENT_SOURCE_DIR}/manual/manual_test.py)
set_tests_properties(manual PROPERTIES ENVIRONMENT "DUNLIN_SERVER=$<TARGET_FILE:dunlin-server>")
