// What a checksum found, on standard output or as an error.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "chunker/verifier.h"

namespace mysync {

struct TableCheck {
  std::string name;
  std::vector<std::string> definition;  // How the two definitions differ.
  std::optional<TablePair> tables;      // None if they differ too much for rows to be compared.
  Verdict verdict;

  bool differs() const { return !tables || verdict.differs(); }
};

void print_checksum(const std::vector<TableCheck>& checks, const Options& options);

// For the verification at the end of a sync. It throws unless every table is equal.
void require_equal(const std::vector<const TablePair*>& tables, const std::vector<Verdict>& verdicts);

}  // namespace mysync
