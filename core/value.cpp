#include "core/value.h"

#include <algorithm>
#include <array>

namespace mysync {
namespace {

// A packed value is its type, then eight bytes of number, or four of length and the bytes, or nothing.
using Type = Value::Type;

template <typename Number>
Number load(const char* at) {
  Number number;
  std::memcpy(&number, at, sizeof number);
  return number;
}

template <typename Number>
void store(std::string& out, Type type, Number number) {
  std::array<char, 1 + sizeof number> head{static_cast<char>(type)};
  std::memcpy(&head[1], &number, sizeof number);
  out.append(head.data(), head.size());
}

std::strong_ordering compare(const Value& a, const Value& b) {
  if (a.type != b.type) return a.type <=> b.type;
  if (a.type == Type::kSigned) return a.as_signed() <=> b.as_signed();
  if (a.type == Type::kBytes) return a.bytes <=> b.bytes;
  return a.bits <=> b.bits;
}

}  // namespace

Value Tuple::Iterator::operator*() const {
  const auto type = static_cast<Type>(*at_);
  if (type <= Type::kAbsent) return {type, 0, {}};
  if (type == Type::kBytes) return Value::of(std::string_view(at_ + 5, load<uint32_t>(at_ + 1)));
  return {type, load<uint64_t>(at_ + 1), {}};
}

Tuple::Iterator& Tuple::Iterator::operator++() {
  const auto type = static_cast<Type>(*at_++);
  if (type == Type::kBytes) {
    at_ += size_t{4} + load<uint32_t>(at_);
  } else if (type > Type::kAbsent) {
    at_ += 8;
  }
  return *this;
}

void Tuple::append(const Value& value) {
  if (value.type <= Type::kAbsent) {
    packed_ += static_cast<char>(value.type);
  } else if (value.type == Type::kBytes) {
    store(packed_, value.type, static_cast<uint32_t>(value.bytes.size()));
    packed_ += value.bytes;
  } else {
    store(packed_, value.type, value.bits);
  }
}

std::vector<Value> Tuple::values() const {
  std::vector<Value> all;
  all.reserve(16);
  for (const Value value : *this) all.push_back(value);
  return all;
}

bool Tuple::has_absent() const {
  Iterator at = begin();
  while (at != end() && !(*at).is_absent()) ++at;
  return at != end();
}

std::strong_ordering compare(const Key& a, const Key& b) {
  for (auto i = a.begin(), j = b.begin(); i != a.end() && j != b.end(); ++i, ++j) {
    if (const auto order = compare(*i, *j); std::is_neq(order)) return order;
  }
  return std::strong_ordering::equal;
}

void sort_keys(std::vector<Key>& keys) {
  std::sort(keys.begin(), keys.end(), [](const Key& a, const Key& b) { return std::is_lt(compare(a, b)); });
  keys.erase(std::unique(keys.begin(), keys.end()), keys.end());
}

bool KeyRange::contains(const Key& key) const {
  return (!low || std::is_gteq(compare(key, *low))) && (!high || std::is_lt(compare(key, *high)));
}

}  // namespace mysync
