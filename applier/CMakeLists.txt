file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(applier STATIC ${sources})
target_link_libraries(applier PUBLIC chunker)
