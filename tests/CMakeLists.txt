# The same libraries as the released program, with working pause and crash points.
add_executable(mysync-testing ${PROJECT_SOURCE_DIR}/cmd/main.cpp points.cpp)
target_link_libraries(mysync-testing PRIVATE cmd)

find_package(doctest REQUIRED)
file(GLOB unit_files CONFIGURE_DEPENDS core/*.cpp chunker/*.cpp applier/*.cpp repl/*.cpp cmd/*.cpp)
add_executable(unit_tests unit_main.cpp points.cpp ${unit_files})
target_link_libraries(unit_tests PRIVATE repl doctest::doctest ZLIB::ZLIB)
target_compile_options(unit_tests PRIVATE -O0)
target_compile_definitions(unit_tests PRIVATE MYSYNC_PROJECT_DIR="${PROJECT_SOURCE_DIR}"
                           DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
# One translation unit, so that the headers are compiled once. Test files may therefore not share a name
# between their helpers.
set_target_properties(unit_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(unit_main.cpp points.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

add_subdirectory(e2e)
