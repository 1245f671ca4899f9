#include "cmd/commands.h"

int main(int argc, char** argv) {
  return mysync::run_program(argc, argv);
}
