file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/(main|no_points)\\.cpp$")
add_library(cmd STATIC ${sources})
target_link_libraries(cmd PUBLIC repl PRIVATE CLI11::CLI11 nlohmann_json::nlohmann_json)
set_source_files_properties(cli.cpp PROPERTIES COMPILE_DEFINITIONS MYSYNC_VERSION="${PROJECT_VERSION}")

add_executable(mysync main.cpp no_points.cpp)
target_link_libraries(mysync PRIVATE cmd)
