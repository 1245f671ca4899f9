#include "cmd/pipeline/objects.h"

#include <algorithm>

#include "cmd/plan/checks.h"
#include "core/base/log.h"
#include "core/base/text.h"
#include "core/schema/sql.h"
#include "core/schema/tokens.h"
#include "core/server/codes.h"

namespace mysync {
namespace {

bool is_sequence(const StoredObject& object) {
  return object.type == "SEQUENCE";
}

bool is_view_or_routine(const StoredObject& object) {
  return !is_sequence(object) && !object.waits_for_cutover();
}

std::string version_of(const StoredObject& object) {
  return fmt::format("{:016x}", stable_hash(object.create));
}

std::string disabled(const std::string& event) {
  const std::vector<Token> tokens = tokenize(event);
  Rewriter rewriter(event);
  const auto clause = std::ranges::find_if(tokens, [](const Token& token) { return token.is("PRESERVE"); });
  if (clause != tokens.end() && clause[1].is("ENABLE")) rewriter.replace(clause[1].text, "DISABLE");
  return rewriter.result();
}

// True also where the account may not ask.
bool may_exist(Connection& target, const std::string& account) {
  try {
    target.query("SHOW GRANTS FOR " + account);
  } catch (const Error& error) {
    if (error.kind() != Error::Kind::kFailed) throw;
    return error.code() != code::kNoSuchGrant;
  }
  return true;
}

}  // namespace

Objects::Objects(Session& session, const Plan& plan)
    : session_(session), options_(session.context().options), plan_(plan) {
  if (plan.same_database) return;
  std::set<std::string> tables;  // Those whose triggers come along.
  std::set<std::string> altered;
  for (const TablePlan& table : plan.tables) {
    const bool whole = table.state.name == table.state.target_name && table.tables.source.filter.empty();
    (whole ? tables : altered).insert(table.state.name);
  }
  objects_ = list_objects(session.source_catalog(), options_.source.database);
  for (const StoredObject& object : objects_) {
    if (altered.contains(object.table)) left_behind_.push_back(object.label());
  }
  std::erase_if(objects_, [&](const StoredObject& object) { return !belongs(object, tables); });
  load_definitions(session.source(), options_.source.database, objects_);
}

bool Objects::belongs(const StoredObject& object, const std::set<std::string>& tables) const {
  if (is_excluded(options_.selection, session_.source_catalog().names(), object.name)) return false;
  if (object.type == "TRIGGER") return tables.contains(object.table);
  const std::string use = "(" + quote_name(options_.source.database, object.name);
  return takes_whole_database(options_.selection) ||
         (is_sequence(object) && std::ranges::any_of(plan_.tables, [&](const TablePlan& table) {
            return table.tables.source.create.find(use) != std::string::npos;
          }));
}

// One of the same name that the job did not make is the user's, and stays unless --overwrite is given.
std::vector<const StoredObject*> Objects::outdated(const JobState& state,
                                                   const std::function<bool(const StoredObject&)>& wanted) {
  std::vector<const StoredObject*> due;
  if (std::ranges::none_of(objects_, wanted)) return due;
  std::set<std::string> present;
  for (const StoredObject& object : list_objects(session_.target_catalog(), options_.target.database))
    present.insert(object.label());
  for (const StoredObject& object : objects_) {
    const auto made = state.objects.find(object.label());
    const bool replaces =
        !is_sequence(object) &&
        (made == state.objects.end() ? options_.overwrite : made->second != version_of(object));
    if (wanted(object) && !object.create.empty() && (replaces || !present.contains(object.label())))
      due.push_back(&object);
  }
  return due;
}

void Objects::check(const JobState& saved, bool for_cutover) {
  if (!left_behind_.empty() && (for_cutover || saved.tables.empty())) {
    log::warn("the triggers of a renamed or filtered table are not carried over: {}",
              join(left_behind_, ", "));
  }
  const bool whole = takes_whole_database(options_.selection);
  if (for_cutover || (whole && saved.tables.empty())) warn_of_hidden_objects(session_.source(), whole);
  for (const StoredObject& object : objects_) {
    if (is_sequence(object) && !session_.target().flavor().is_mariadb())
      throw refused("target: MySQL has no sequences; leave {} out with --exclude", object.label());
    if (!object.create.empty()) continue;
    const std::string news = fmt::format(
        "source: the account may not read {} (that takes SHOW VIEW, or for a routine SELECT on all "
        "databases)",
        object.label());
    if (for_cutover) throw refused("{}; grant that first", news);
    log::warn("{}, so it is left behind", news);
  }
  for (const StoredObject* object :
       outdated(saved, [&](const StoredObject& each) { return for_cutover || !each.waits_for_cutover(); })) {
    const std::string sql = plan_.translation.adapt(object->create);
    const std::string definer = definer_of(sql);
    if (!definer.empty() && !may_exist(session_.target(), definer)) {
      throw refused(
          "target: it has no account {}, the definer of {}; create it, or pass --definer USER@HOST or "
          "--definer CURRENT_USER",
          definer, object->label());
    }
    for (const std::string& collation : collations_in(sql))
      check_collation(session_.target_catalog(), collation);
  }
}

ObjectMaker& Objects::maker() {
  return maker_ ? *maker_ : maker_.emplace(options_, plan_.translation, session_.stop_token());
}

void Objects::make(Job& job, const std::function<bool(const StoredObject&)>& wanted) {
  const std::vector<const StoredObject*> due = outdated(job.state(), wanted);
  if (due.empty()) return;
  job.update([&](JobState& state) {
    for (const StoredObject* object : due) state.objects[object->label()] = "";
  });
  job.save();
  const std::map<std::string, std::string> unmade = maker().make(due);
  for (const auto& [name, reason] : unmade)
    log::warn("view '{}' is left out, as it needs something outside the job: {}", name, reason);
  job.update([&](JobState& state) {
    for (const StoredObject* object : due) state.objects[object->label()] = version_of(*object);
  });
}

void Objects::make_sequences(Job& job) {
  make(job, is_sequence);
}

void Objects::make_views_and_routines(Job& job) {
  make(job, is_view_or_routine);
}

std::vector<std::string> Objects::sequence_names() const {
  std::vector<std::string> names;
  for (const StoredObject& object : objects_) {
    if (is_sequence(object)) names.push_back(object.name);
  }
  return names;
}

void Objects::carry_sequences() {
  for (const std::string& name : sequence_names()) carry_sequence(session_.source(), session_.target(), name);
}

void Objects::announce_waiting() const {
  std::vector<std::string> labels;
  for (const StoredObject& object : objects_) {
    if (object.waits_for_cutover()) labels.push_back(object.label());
  }
  if (!labels.empty())
    log::info("triggers and events are waiting for mysync cutover, so that nothing fires twice: {}",
              join(labels, ", "));
}

void Objects::record_waiting(JobState& state) const {
  for (const StoredObject& object : objects_) {
    if (object.waits_for_cutover()) state.objects[object.label()] = version_of(object);
  }
}

void Objects::make_waiting() {
  for (StoredObject object : objects_) {
    if (object.type == "EVENT") object.create = disabled(object.create);
    if (object.waits_for_cutover()) maker().make({&object});
  }
}

void Objects::start_events() {
  for (const StoredObject& object : objects_) {
    if (object.type == "EVENT") maker().make({&object});
  }
}

void Objects::drop_waiting(Job& job) {
  const JobState state = job.state();
  ObjectMaker unstoppable(options_, plan_.translation, {});  // A stop may be the very reason for this.
  for (const StoredObject& object : objects_) {
    if (object.waits_for_cutover() && state.objects.contains(object.label()))
      unstoppable.drop(object.type, object.name);
  }
}

}  // namespace mysync
