// Values, rows and keys. A column's value has one form, whether it came from a SELECT or from the binlog, so
// equal bytes mean equal values. core/schema/table.h lists the form of each column type.
#pragma once

#include <bit>
#include <compare>
#include <cstdint>
#include <cstring>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mysync {

// A view of one value. It does not own `bytes`.
struct Value {
  // kAbsent is a column that a partial row image left out.
  enum class Type : uint8_t { kNull, kAbsent, kSigned, kUnsigned, kDouble, kBytes };

  Type type = Type::kNull;
  uint64_t bits = 0;
  std::string_view bytes;

  static Value absent() { return {Type::kAbsent, 0, {}}; }
  static Value of(int64_t number) { return {Type::kSigned, static_cast<uint64_t>(number), {}}; }
  static Value of(uint64_t number) { return {Type::kUnsigned, number, {}}; }
  static Value of(double number) { return {Type::kDouble, std::bit_cast<uint64_t>(number), {}}; }
  static Value of(std::string_view bytes) { return {Type::kBytes, 0, bytes}; }

  bool is_null() const { return type == Type::kNull; }
  bool is_absent() const { return type == Type::kAbsent; }
  int64_t as_signed() const { return static_cast<int64_t>(bits); }
  double as_double() const { return std::bit_cast<double>(bits); }

  bool operator==(const Value&) const = default;
};

// A sequence of values in one allocation. The views that it hands out last until it changes.
class Tuple {
 public:
  class Iterator {
   public:
    explicit Iterator(const char* at) : at_(at) {}
    Value operator*() const;
    Iterator& operator++();
    bool operator==(const Iterator&) const = default;

   private:
    const char* at_;
  };

  void append(const Value& value);

  // `packed` must be what packed() gave in this process.
  void assign_packed(std::string_view packed) { packed_ = packed; }
  void reserve(size_t bytes) { packed_.reserve(bytes); }

  Iterator begin() const { return Iterator(packed_.data()); }
  Iterator end() const { return Iterator(packed_.data() + packed_.size()); }
  std::vector<Value> values() const;

  bool empty() const { return packed_.empty(); }
  bool has_absent() const;
  size_t size_in_bytes() const { return packed_.size(); }
  std::string_view packed() const { return packed_; }

  bool operator==(const Tuple&) const = default;

 private:
  std::string packed_;
};

// One value for each of a table's columns, in the source's order.
struct Row : Tuple {};

// The values of a table's key columns, or of the leading ones where it bounds a range.
struct Key : Tuple {};

struct KeyHash {
  size_t operator()(const Key& key) const { return std::hash<std::string_view>()(key.packed()); }
};

// Orders by the values that both keys have, so a key ties with its prefix. This is the server's order only
// for tables whose key is `ordered_locally`.
std::strong_ordering compare(const Key& a, const Key& b);

// Sorts, and removes repeats.
void sort_keys(std::vector<Key>& keys);

// From `low` up to but not including `high`. A missing bound is no bound.
struct KeyRange {
  std::optional<Key> low;
  std::optional<Key> high;

  bool is_everything() const { return !low && !high; }
  bool contains(const Key& key) const;
  bool operator==(const KeyRange&) const = default;
};

}  // namespace mysync
