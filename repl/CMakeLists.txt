file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(repl STATIC ${sources})
target_link_libraries(repl PUBLIC applier PRIVATE ZLIB::ZLIB PkgConfig::zstd)
