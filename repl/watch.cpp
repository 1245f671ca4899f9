#include "repl/watch.h"

#include <algorithm>
#include <utility>

#include "core/base/log.h"
#include "core/base/text.h"
#include "core/server/status.h"

namespace mysync {
namespace {

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](char c) { return (c & 0x80) == 0; });
}

// A statement is logged in its client's character set, so a name that is not UTF-8 could be any but a plain
// one.
bool may_name(const NameRule& names, const std::string& logged, const std::string& name) {
  return names.same(logged, name) || (!is_ascii(name) && !is_utf8(logged));
}

}  // namespace

bool logs_cascades(Connection& source) {
  return source.value(source.flavor().logs_cascades_sql()) == "1";
}

Watch::Watch(Catalog& source, std::vector<Watched> tables)
    : watched_(std::move(tables)),
      job_tables_(watched_.size()),
      names_(source.names()),
      gtid_sets_(uses_gtid_sets(source.connection())),
      logs_cascades_(logs_cascades(source.connection())) {
  add_ancestors(source);
  cascades_ = Cascades(watched_, job_tables_, names_);
}

Decoder::Settings Watch::decoder_settings() const {
  Decoder::Settings settings{watched_, names_, gtid_sets_};
  if (logs_cascades_) settings.watched.resize(job_tables_);
  return settings;
}

Cascades::Consequences Watch::unlogged(const Change& change) const {
  return logs_cascades_ ? Cascades::Consequences() : cascades_.follow(change);
}

void Watch::add_ancestors(Catalog& source) {
  for (size_t child = 0; child < watched_.size(); ++child) {
    for (const ForeignKey& key : table(child).foreign_keys) {
      if (!has_actions(key) || find_parent(watched_, key, names_)) continue;
      // Without columns no event fits it, so every change of it has its descendants compared.
      Table parent{key.parent_database, key.parent};
      try {
        std::optional<Table> loaded = source.load(key.parent_database, key.parent);
        if (!loaded) continue;
        parent = std::move(*loaded);
      } catch (const Error& error) {
        if (error.kind() != Error::Kind::kFailed && error.kind() != Error::Kind::kRefused) throw;
        log::warn(
            "'{}' cascades from '{}', which cannot be read, so cascades that start above it go unseen: {}",
            table(child).name, key.parent, error.what());
      }
      watched_.push_back({&ancestors_.emplace_back(std::move(parent)), {}});
    }
  }
}

std::set<size_t> Watch::named(const Effect& effect, const Coordinate& start) const {
  std::set<size_t> numbers;
  for (const TableName& name : effect.tables) {
    for (size_t i = 0; i < watched_.size(); ++i) {
      if (may_name(names_, name.database, table(i).database) &&
          (name.table.empty() || may_name(names_, name.table, table(i).name)) && start >= watched_[i].since) {
        numbers.insert(i);
      }
    }
  }
  return numbers;
}

bool Watch::leads_elsewhere(Catalog& source, const Effect& effect) {
  if (!indirect_) {
    Connection& connection = source.connection();
    // Servers list only what the account has a privilege on.
    sees_everything_ = connection.value(
                           "SELECT COUNT(DISTINCT PRIVILEGE_TYPE) FROM information_schema.USER_PRIVILEGES "
                           "WHERE PRIVILEGE_TYPE IN ('SELECT', 'TRIGGER')"
                           " AND REPLACE(GRANTEE, '''', '') = CURRENT_USER()") == "2";
    indirect_.emplace();
    for (const Record& record : connection.query("SELECT TABLE_NAME FROM information_schema.VIEWS WHERE "
                                                 "TABLE_SCHEMA NOT IN ('sys', 'information_schema')")) {
      indirect_->insert(lower(record.at(0)));
    }
    for (const std::string_view sql : {"SELECT ROUTINE_NAME FROM information_schema.ROUTINES",
                                       "SELECT EVENT_OBJECT_TABLE FROM information_schema.TRIGGERS"}) {
      for (const Record& record : connection.query(sql)) indirect_->insert(lower(record.at(0)));
    }
  }
  // Hosted servers write to their own tables as statements all the time.
  const auto is_housekeeping = [](const TableName& name) {
    return name.database == "mysql" && name.table.starts_with("rds_");
  };
  if (!sees_everything_) return std::ranges::none_of(effect.tables, is_housekeeping);
  return std::ranges::any_of(effect.tables,
                             [&](const TableName& name) { return indirect_->contains(lower(name.table)); });
}

std::set<size_t> Watch::written(Catalog& source, const Effect& effect, const Coordinate& start) {
  bool everything = false;
  if (effect.kind == Effect::Kind::kObjects) {
    // A write was judged by today's triggers and views, and may have met others.
    everything = std::exchange(dismissed_a_write_, false);
    indirect_.reset();
  } else if (effect.kind == Effect::Kind::kWrites) {
    everything = leads_elsewhere(source, effect);
    dismissed_a_write_ |= !everything;
  }
  std::set<size_t> tables;
  for (size_t i = 0; everything && i < job_tables_; ++i) {
    if (start >= watched_[i].since) tables.insert(i);
  }
  const bool writes = effect.kind == Effect::Kind::kWrites || effect.kind == Effect::Kind::kEmpties;
  for (const size_t number : named(effect, start)) {
    if (writes && in_job(number)) tables.insert(number);
    // An ancestor's earlier events were read with the definition that it has now.
    if (effect.kind == Effect::Kind::kWrites || (effect.kind == Effect::Kind::kRedefines && !logs_cascades_))
      tables.merge(cascades_.descendants(number));
  }
  return tables;
}

}  // namespace mysync
