find_package(GTest REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(dunlin-tests ${sources})
target_include_directories(dunlin-tests PRIVATE .)
target_link_libraries(dunlin-tests PRIVATE dunlin_server GTest::gtest_main)
add_dependencies(dunlin-tests dunlin-server)
set_source_files_properties(support/paths.cpp PROPERTIES COMPILE_DEFINITIONS
  "DUNLIN_SERVER_PATH=\"$<TARGET_FILE:dunlin-server>\";DUNLIN_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\"")
add_test(NAME tests COMMAND dunlin-tests)
