# A target whose precompiled header others share.
function(dunlin_precompile name)
  file(CONFIGURE OUTPUT UnifiedSource-empty.cpp CONTENT "")
  add_library(${name} OBJECT ${CMAKE_CURRENT_BINARY_DIR}/UnifiedSource-empty.cpp)
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(${name} PRIVATE fmt::fmt)
  target_precompile_headers(${name} PRIVATE precompiled.h ${ARGN})
endfunction()

if(dunlin_precompiles)
  dunlin_precompile(dunlin_low_headers)
  dunlin_precompile(dunlin_high_headers <dunlin/base/log.h> <dunlin/engine/call.h> <dunlin/engine/events.h>
                    <dunlin/engine/info.h> <dunlin/engine/options.h>)
endif()

# One library a folder. `LAYERS` are the folders that it may include; `USES` are outside libraries.
function(dunlin_layer name)
  cmake_parse_arguments(ARG "" "" "LAYERS;USES" ${ARGN})
  dunlin_folder_sources(sources ${name})
  list(TRANSFORM ARG_LAYERS PREPEND dunlin_)
  add_library(dunlin_${name} STATIC ${sources})
  target_include_directories(dunlin_${name} PUBLIC ${PROJECT_SOURCE_DIR}/include)
  target_link_libraries(dunlin_${name} PUBLIC ${ARG_LAYERS} fmt::fmt PRIVATE ${ARG_USES})
  # RE2 brings compiler flags with which the shared header is not valid.
  if(dunlin_precompiles AND NOT PkgConfig::re2 IN_LIST ARG_USES)
    target_precompile_headers(dunlin_${name} REUSE_FROM ${shared_headers})
  endif()
endfunction()

set(shared_headers dunlin_low_headers)
dunlin_layer(base USES spdlog::spdlog Threads::Threads PkgConfig::crypto PkgConfig::isal
             $<$<NOT:$<BOOL:${DUNLIN_SANITIZE}>>:PkgConfig::jemalloc>)
dunlin_layer(containers LAYERS base USES ${lz4_archive})
dunlin_layer(resp LAYERS base)
dunlin_layer(config LAYERS base)
dunlin_layer(membership LAYERS base)
dunlin_layer(vectors LAYERS base)
if(NOT CMAKE_SYSTEM_PROCESSOR STREQUAL x86_64)
  # Distances may differ in their last bit between instruction sets anyway.
  target_compile_options(dunlin_vectors PRIVATE -ffp-contract=fast)
endif()
dunlin_layer(types LAYERS containers)
dunlin_layer(json LAYERS types USES PkgConfig::re2 simdjson::simdjson)
dunlin_layer(sketches LAYERS types)
dunlin_layer(search LAYERS types vectors USES PkgConfig::utf8proc ${stemmer_library})
dunlin_layer(keyspace LAYERS json types config)
dunlin_layer(aggregation LAYERS types resp)
dunlin_layer(suggestions LAYERS types USES PkgConfig::utf8proc)

set(shared_headers dunlin_high_headers)
dunlin_layer(engine LAYERS keyspace resp)
dunlin_layer(commands LAYERS engine suggestions USES PkgConfig::xxhash)
dunlin_layer(json_commands LAYERS engine json)
dunlin_layer(filters LAYERS engine sketches)
dunlin_layer(acl LAYERS engine USES PkgConfig::crypto)
dunlin_layer(memory LAYERS engine USES ${lz4_archive} PkgConfig::zstd)
dunlin_layer(pubsub LAYERS engine)
dunlin_layer(scripting LAYERS engine USES ${lua_bitop_archive} ${lua_cjson_archive} ${lua_archive}
             PkgConfig::xxhash)
target_include_directories(dunlin_scripting SYSTEM PRIVATE ${lua_INCLUDE_DIRS})
foreach(symbol luaS_newlstr luaH_set luaH_setnum lua_resume strbuf_new strbuf_free)
  target_link_options(dunlin_scripting INTERFACE LINKER:--wrap=${symbol})
endforeach()
dunlin_layer(net LAYERS engine USES PkgConfig::uv PkgConfig::uring PkgConfig::ssl PkgConfig::crypto)
dunlin_layer(persistence LAYERS engine USES ${lz4_archive} PkgConfig::lzf)
dunlin_layer(values LAYERS json persistence sketches suggestions)
dunlin_layer(indexes LAYERS aggregation json persistence search)
dunlin_layer(migration LAYERS net persistence)
dunlin_layer(replication LAYERS commands net persistence)
dunlin_layer(clients LAYERS commands memory)
dunlin_layer(observability LAYERS net pubsub)
dunlin_layer(admin LAYERS persistence)
dunlin_layer(cluster LAYERS membership pubsub replication)
dunlin_layer(server LAYERS acl admin clients cluster filters indexes json_commands migration observability
             replication scripting values
             USES PkgConfig::systemd)

add_executable(dunlin-server server/main.cpp)
target_link_libraries(dunlin-server PRIVATE dunlin_server)
# So that a crash report can name functions.
set_target_properties(dunlin-server PROPERTIES ENABLE_EXPORTS ON)
install(TARGETS dunlin-server)

target_compile_definitions(dunlin_base PRIVATE DUNLIN_VERSION="${PROJECT_VERSION}")
