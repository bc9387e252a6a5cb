find_package(GTest REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_executable(dunlin-tests ${sources})
target_include_directories(dunlin-tests PRIVATE .)
target_link_libraries(dunlin-tests PRIVATE dunlin_types GTest::gtest_main)
add_test(NAME tests COMMAND dunlin-tests)
