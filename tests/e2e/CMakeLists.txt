# The end-to-end tests use nothing of mysync but its binary, so this folder also configures by itself.
if(CMAKE_SOURCE_DIR STREQUAL CMAKE_CURRENT_SOURCE_DIR)
  cmake_minimum_required(VERSION 3.20)
  project(mysync_e2e CXX)
endif()

set(E2E_FILES "*.cpp" CACHE STRING "Which end-to-end test files to build: a list of patterns under tests/e2e")

find_package(doctest REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(E2E_CLIENT REQUIRED IMPORTED_TARGET mysqlclient)

get_filename_component(tests_dir "${CMAKE_CURRENT_SOURCE_DIR}" DIRECTORY)
get_filename_component(project_dir "${tests_dir}" DIRECTORY)
file(GLOB support_files CONFIGURE_DEPENDS "${tests_dir}/support/*.cpp")
file(GLOB_RECURSE test_files CONFIGURE_DEPENDS ${E2E_FILES})

add_executable(e2e_tests ${support_files} ${test_files})
set_target_properties(e2e_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_BINARY_DIR}")
target_compile_features(e2e_tests PRIVATE cxx_std_20)
# The tests wait for servers, so optimising them would only slow the build.
target_compile_options(e2e_tests PRIVATE -O0 -g0 -Wall -Wextra -Werror)
target_compile_definitions(e2e_tests PRIVATE MYSYNC_PROJECT_DIR="${project_dir}" DOCTEST_CONFIG_SUPER_FAST_ASSERTS)
target_include_directories(e2e_tests PRIVATE "${tests_dir}")
target_link_libraries(e2e_tests PRIVATE
  doctest::doctest fmt::fmt nlohmann_json::nlohmann_json PkgConfig::E2E_CLIENT Threads::Threads)

target_precompile_headers(e2e_tests PRIVATE "${tests_dir}/support/e2e.h")
set_source_files_properties(${support_files} PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
