#include "tests/durability/workload.h"

#include <absl/strings/str_split.h>

namespace rigor {
namespace {

constexpr int kItemsPerClient = 15;

template <typename Value>
void ApplyChanges(const std::map<int, std::optional<Value>>& changes, std::map<int, Value>& to) {
  for (const auto& [key, value] : changes) {
    to.erase(key);
    if (value) to[key] = *value;
  }
}

std::vector<std::vector<std::string>> QueryRows(LocalSession& session, std::string_view sql) {
  std::vector<std::vector<std::string>> rows;
  const std::string text = session.Run(sql);
  for (const absl::string_view row : absl::StrSplit(text, "; ", absl::SkipEmpty())) {
    rows.push_back(absl::StrSplit(row, ','));
  }
  return rows;
}

bool RelationExists(LocalSession& session, const std::string& name) {
  return session.Run(fmt::format("SELECT to_regclass('{}') IS NOT NULL", name)) == "t";
}

}  // namespace

std::string Facts::Describe() const {
  std::string text = fmt::format("schema {}, counter {}, items", has_schema, counter);
  for (const auto& [id, item] : items) text += fmt::format(" {}={}/{}", id, item.number, item.text.size());
  for (const auto& [id, table] : own_tables) {
    text +=
        fmt::format(", own_{} rows {} indexed {} widened {}", id, table.rows, table.indexed, table.widened);
  }
  for (const int client : prepared) text += fmt::format(", prepared {}", client);
  return text;
}

void Effects::ApplyTo(Facts& facts) const {
  ApplyChanges(items, facts.items);
  ApplyChanges(own_tables, facts.own_tables);
  facts.counter += increment;
}

void CreateSchema(LocalSession& session) {
  session.Run(
      "CREATE TABLE items (id int PRIMARY KEY, number bigint NOT NULL, text text NOT NULL);"
      "CREATE INDEX ON items (number);"
      "CREATE TABLE counter (id int PRIMARY KEY, total bigint NOT NULL);"
      "ALTER TABLE counter ALTER COLUMN total SET (increment = on);"
      "INSERT INTO counter VALUES (1, 0);"
      "CREATE SEQUENCE tickets");
}

Facts ReadFacts(LocalSession& session) {
  Facts facts{.has_schema = RelationExists(session, "items")};
  if (!facts.has_schema) return facts;
  for (const auto& row : QueryRows(session, "SELECT id, number, text FROM items")) {
    facts.items[std::stoi(row[0])] = {std::stoll(row[1]), row[2]};
  }
  facts.counter = std::stoll(session.Run("SELECT total FROM counter"));
  for (int client = 0; client < kWorkloadClients; ++client) {
    const std::string name = fmt::format("own_{}", client);
    if (!RelationExists(session, name)) continue;
    facts.own_tables[client] = {.rows = std::stoi(session.Run("SELECT count(*) FROM " + name)),
                                .indexed = RelationExists(session, name + "_index"),
                                .widened = !session.Try("SELECT extra FROM " + name).starts_with("42703")};
  }
  for (const auto& row : QueryRows(session, "SELECT gid FROM pg_prepared_xacts ORDER BY gid")) {
    facts.prepared.push_back(std::stoi(row[0]));
  }
  return facts;
}

WorkloadStep WorkloadClient::Next(const Moment& now) {
  if (now.prepared.contains(id_)) return dice_.OneIn(4) ? FinishPrepared(now) : WorkloadStep{};
  if (!effects_) {
    effects_.emplace();
    savepoints_.clear();
    ran_ddl_ = false;
    synchronous_ = !dice_.OneIn(8);
    return {synchronous_ ? "BEGIN" : "BEGIN; SET LOCAL synchronous_commit = off"};
  }
  const uint64_t choice = dice_.Below(20);
  if (choice < 4) return Finish(now);
  if (choice < 7) return {StepSavepoint()};
  if (choice < 9) return {Increment()};
  Facts seen = now.facts;
  effects_->ApplyTo(seen);
  return {choice < 11 ? ChangeOwnTable(seen) : ChangeItem(seen)};
}

WorkloadStep WorkloadClient::Finish(const Moment& now) {
  const Effects effects = *std::exchange(effects_, std::nullopt);
  if (dice_.OneIn(6)) return {"ROLLBACK"};
  Moment next = now;
  // A prepared change to a table would keep it from being read after the crash.
  if (!ran_ddl_ && dice_.OneIn(4)) {
    next.prepared[id_] = effects;
    next.facts.prepared.insert(std::ranges::upper_bound(next.facts.prepared, id_), id_);
    return {fmt::format("PREPARE TRANSACTION '{}'", id_), std::move(next)};
  }
  effects.ApplyTo(next.facts);
  return {"END", std::move(next), synchronous_, /*frees_locks_early=*/synchronous_ && !ran_ddl_};
}

WorkloadStep WorkloadClient::FinishPrepared(const Moment& now) {
  const bool commit = !dice_.OneIn(3);
  Moment next = now;
  if (commit) next.prepared.at(id_).ApplyTo(next.facts);
  next.prepared.erase(id_);
  std::erase(next.facts.prepared, id_);
  return {fmt::format("{} PREPARED '{}'", commit ? "COMMIT" : "ROLLBACK", id_), std::move(next)};
}

std::string WorkloadClient::StepSavepoint() {
  if (savepoints_.empty() || dice_.OneIn(2)) {
    savepoints_.push_back(*effects_);
    return "SAVEPOINT point";
  }
  if (dice_.OneIn(3)) {
    savepoints_.pop_back();
    return "RELEASE point";
  }
  effects_ = savepoints_.back();
  return "ROLLBACK TO point";
}

std::string WorkloadClient::Increment() {
  const int64_t amount = static_cast<int64_t>(dice_.Below(100)) - 30;
  effects_->increment += amount;
  return fmt::format("UPDATE counter SET total = total + {} WHERE id = 1", amount);
}

int WorkloadClient::PickItem() {
  return static_cast<int>(dice_.Below(kItemsPerClient)) * kWorkloadClients + id_;
}

std::string WorkloadClient::MakeText() {
  std::string text = dice_.Bytes(dice_.Below(dice_.OneIn(8) ? 2 * table::kMaxInlineValueBytes : 50));
  for (char& letter : text) letter = static_cast<char>('a' + static_cast<uint8_t>(letter) % 26);
  return text;
}

std::string WorkloadClient::ChangeItem(const Facts& seen) {
  const int id = PickItem();
  std::optional<Facts::Item>& item = effects_->items[id];
  item = Facts::Item{static_cast<int64_t>(dice_.Below(20)), MakeText()};
  if (!seen.items.contains(id)) {
    return fmt::format("INSERT INTO items VALUES ({}, {}, '{}')", id, item->number, item->text);
  }
  if (const int other = PickItem(); dice_.OneIn(3) && !seen.items.contains(other)) {
    effects_->items[other] = seen.items.at(id);
    item.reset();
    return fmt::format("UPDATE items SET id = {} WHERE id = {}", other, id);
  }
  if (dice_.OneIn(3)) {
    item.reset();
    return fmt::format("DELETE FROM items WHERE id = {}", id);
  }
  if (dice_.OneIn(2)) {
    item->text = seen.items.at(id).text;
    return fmt::format("UPDATE items SET number = {} WHERE id = {}", item->number, id);
  }
  return fmt::format("UPDATE items SET number = {}, text = '{}' WHERE id = {}", item->number, item->text, id);
}

std::string WorkloadClient::ChangeOwnTable(const Facts& seen) {
  ran_ddl_ = true;
  const std::string name = fmt::format("own_{}", id_);
  std::optional<Facts::OwnTable>& table = effects_->own_tables[id_];
  if (!seen.own_tables.contains(id_)) {
    table = Facts::OwnTable();
    return fmt::format("CREATE TABLE {} (id serial, square int)", name);
  }
  table = seen.own_tables.at(id_);
  switch (dice_.Below(10)) {
    case 0: table.reset(); return "DROP TABLE " + name;
    case 1: table->rows = 0; return "TRUNCATE " + name;
    case 2:
    case 3:
      table->indexed = !table->indexed;
      return table->indexed ? fmt::format("CREATE UNIQUE INDEX {0}_index ON {0} (id)", name)
                            : fmt::format("DROP INDEX {}_index", name);
    case 4:
      table->widened = !table->widened;
      return fmt::format("ALTER TABLE {} {}", name,
                         table->widened ? "ADD extra int DEFAULT 7" : "DROP extra");
    case 5: return fmt::format("ALTER TABLE {} ALTER square TYPE bigint USING square + 1", name);
    default: break;
  }
  const int count = 1 + static_cast<int>(dice_.Below(40));
  table->rows += count;
  return fmt::format("INSERT INTO {} (square) SELECT n * n FROM generate_series(1, {}) n", name, count);
}

}  // namespace rigor
