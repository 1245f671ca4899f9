file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(chunker STATIC ${sources})
target_link_libraries(chunker PUBLIC core)
