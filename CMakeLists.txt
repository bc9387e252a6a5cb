cmake_minimum_required(VERSION 3.25)
project(dunlin VERSION 0.2.0 DESCRIPTION "A Redis-compatible key-value server" LANGUAGES CXX)

option(DUNLIN_TESTS "Build the tests" ON)
option(DUNLIN_BENCHMARKS "Build the programs that measure" OFF)
option(DUNLIN_SANITIZE "Build with ASan and UBSan, on the sanitizer's allocator" OFF)
option(DUNLIN_FUZZ "Link dunlin-fuzz with libFuzzer; needs Clang" OFF)
option(DUNLIN_UNIFIED "Compile each folder as one unit" ON)
option(DUNLIN_WERROR "Treat compiler warnings as errors" OFF)

# Precompiled headers would defeat a compiler cache, and clang-tidy would need them built first.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT CMAKE_CXX_COMPILER_LAUNCHER AND DUNLIN_UNIFIED)
  set(dunlin_precompiles ON)
endif()

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Designated initializers leave out members on purpose. GCC 12's -Wrestrict misfires in std::string, and its
# -Wsubobject-linkage takes included sources for headers.
add_compile_options(-Wall -Wextra -Wpedantic $<IF:$<CXX_COMPILER_ID:GNU>,-Wshadow=local,-Wshadow>
  -Wconversion -Wno-sign-conversion -Wno-missing-field-initializers
  "$<$<CXX_COMPILER_ID:GNU>:-Wno-restrict;-Wno-subobject-linkage>")
# In units as large as a folder, GCC would stop inlining before it has come to all the small accessors.
add_compile_options("$<$<CXX_COMPILER_ID:GNU>:--param=inline-unit-growth=150>")
# A fused multiply-add rounds otherwise, and replies and replicas must not depend on the CPU. Plain x86-64 has none.
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  add_compile_options(-ffp-contract=off)
endif()
if(DUNLIN_WERROR)
  add_compile_options(-Werror)
endif()
if(DUNLIN_SANITIZE)
  # The check of virtual calls opens pipes, which upsets a process that counts its descriptors or has none left.
  add_compile_options(-fsanitize=address,undefined -fno-sanitize=vptr -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_definitions(DUNLIN_SANITIZE _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=address,undefined)
endif()

# Sets `result` to what must be compiled for a folder. As one unit it builds and lints several times faster,
# and inlines across files; names that are local to a file must therefore differ within a folder.
# Clang's analyzer reads included sources only if the unit's name has "UnifiedSource" in it.
function(dunlin_folder_sources result folder)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  list(FILTER sources EXCLUDE REGEX "/main\\.cpp$")
  if(DUNLIN_UNIFIED AND sources)
    set(unit ${CMAKE_CURRENT_BINARY_DIR}/UnifiedSource-${folder}.cpp)
    set(lines "")
    foreach(source IN LISTS sources)
      file(RELATIVE_PATH source ${PROJECT_SOURCE_DIR} ${source})
      string(APPEND lines "#include \"${source}\"  // NOLINT(bugprone-suspicious-include)\n")
    endforeach()
    file(CONFIGURE OUTPUT ${unit} CONTENT "${lines}")
    set_source_files_properties(${unit} PROPERTIES INCLUDE_DIRECTORIES ${PROJECT_SOURCE_DIR})
    set(sources ${unit})
  endif()
  set(${result} ${sources} PARENT_SCOPE)
endfunction()

include(GNUInstallDirs)
include(src/libraries.cmake)
add_subdirectory(src)
install(FILES conf/dunlin.conf conf/replica.conf conf/sentinel.conf conf/nutcracker.yml
        DESTINATION ${CMAKE_INSTALL_DATADIR}/dunlin)
install(FILES README.md CHANGELOG.md LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR} PATTERN *.1 EXCLUDE)
install(FILES docs/dunlin-server.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
include(conf/debian/package.cmake)

if(DUNLIN_BENCHMARKS)
  add_subdirectory(tests/benchmarks)
endif()
if(DUNLIN_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
