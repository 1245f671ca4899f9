#include <cstdint>
#include <cstdlib>
#include <fstream>

#include "core/base/error.h"
#include "tests/fuzz/fuzz.h"

// Writes the seeds into the folder MYSYNC_FUZZ_CORPUS. One that is refused would teach the fuzzer little, so
// that ends the run.
extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
  const char* corpus = std::getenv("MYSYNC_FUZZ_CORPUS");
  if (corpus == nullptr) return 0;
  int number = 0;
  for (const std::string& seed : mysync::fuzz::seeds()) {
    std::ofstream(fmt::format("{}/seed-{}", corpus, ++number), std::ios::binary) << seed;
    mysync::fuzz::run(seed);
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, size_t size) {
  try {
    mysync::fuzz::run({data, size});
  } catch (const mysync::Error&) {
    // Refusing an input is right.
  }
  return 0;
}
