# The same libraries as the released program, with working pause and crash points.
add_executable(mysync-testing ${PROJECT_SOURCE_DIR}/cmd/main.cpp points.cpp)
target_link_libraries(mysync-testing PRIVATE cmd)

add_subdirectory(e2e)
