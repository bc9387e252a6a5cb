cmake_minimum_required(VERSION 3.25)
project(dunlin VERSION 0.1.0 DESCRIPTION "A Redis-compatible key-value server" LANGUAGES CXX)

option(DUNLIN_TESTS "Build the tests" ON)
option(DUNLIN_SANITIZE "Build with ASan and UBSan, on the sanitizer's allocator" OFF)
option(DUNLIN_WERROR "Treat compiler warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Designated initializers leave out members on purpose, and GCC 12's -Wrestrict misfires in std::string.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                    -Wno-missing-field-initializers $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
if(DUNLIN_WERROR)
  add_compile_options(-Werror)
endif()
if(DUNLIN_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_definitions(DUNLIN_SANITIZE _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

include(GNUInstallDirs)
add_subdirectory(src)
install(FILES conf/dunlin.conf DESTINATION ${CMAKE_INSTALL_DATADIR}/dunlin)
install(FILES README.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})

if(DUNLIN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
