add_executable(dunlin-microbench microbenchmarks.cpp)
target_link_libraries(dunlin-microbench PRIVATE dunlin_containers dunlin_resp benchmark::benchmark_main)

add_executable(dunlin-load saturating_load.cpp)
target_link_libraries(dunlin-load PRIVATE dunlin_net)

# Its baselines are built for this CPU. Dunlin's own code is as in the server.
add_executable(dunlin-vector-bench EXCLUDE_FROM_ALL vector_search.cpp)
target_compile_options(dunlin-vector-bench PRIVATE -O3 -march=native)
target_link_libraries(dunlin-vector-bench PRIVATE dunlin_vectors)

add_library(dunlin-turn-timer MODULE turn_timer.cpp)
set_target_properties(dunlin-turn-timer PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

add_custom_target(benchmarks DEPENDS dunlin-server dunlin-microbench dunlin-load dunlin-turn-timer)
