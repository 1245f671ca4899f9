#include "support/points.h"

#include <cstdio>

namespace e2e {

void Points::pause(const std::string& name, int passes) const {
  write_file(folder_ / (name + ".pause"), std::to_string(passes));
}

bool Points::reached(const std::string& name) const {
  return file_exists(folder_ / (name + ".reached"));
}

void Points::await(const std::string& name, Process& process) const {
  process.wait_until("mysync reaches " + name, [&] { return reached(name); });
}

void Points::release(const std::string& name) const {
  if (std::remove((folder_ / (name + ".reached")).c_str()) != 0) {
    throw std::runtime_error("nothing is held at " + name);
  }
}

void Points::crash(const std::string& name, int passes) const {
  write_file(folder_ / (name + ".crash"), std::to_string(passes));
}

void Points::clear() const {
  for (const char* suffix : {".crash", ".pause", ".reached"}) {
    for (const std::string& path : files_in(folder(), suffix)) std::remove(path.c_str());
  }
}

}  // namespace e2e
