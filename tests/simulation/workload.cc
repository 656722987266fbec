#include "tests/simulation/workload.h"

#include <absl/strings/str_join.h>
#include <fmt/core.h>

#include <algorithm>

#include "tests/simulation/invariants.h"

namespace rigor::simulation {
namespace {

using Kind = Operation::Kind;
using Test = std::function<bool(const Item&)>;

constexpr int kFixedKeys = 5;
constexpr int kKeys = 8;
constexpr int kValues = 4;
constexpr const char* kDuplicate = "error 23505";

std::string Text(std::optional<int> value) { return value ? std::to_string(*value) : "null"; }

std::string Text(const Item& item) {
  return fmt::format("{},{},{},{},{},{}", item.id, item.a, item.b, Text(item.u), item.n, item.stamp);
}

std::string Rows(const std::vector<std::string>& rows) {
  return rows.empty() ? "no rows" : absl::StrJoin(rows, "; ");
}

std::vector<Item> Select(const Model& model, const Test& test) {
  std::vector<Item> items;
  for (const auto& [id, item] : model.items) {
    if (test(item)) items.push_back(item);
  }
  return items;
}

std::string ItemRows(const std::vector<Item>& items) {
  std::vector<std::string> rows(items.size());
  std::ranges::transform(items, rows.begin(), [](const Item& item) { return Text(item); });
  return Rows(rows);
}

std::string Update(Model& model, const Test& test, const std::function<void(Item&)>& change) {
  const std::vector<Item> items = Select(model, test);
  for (const Item& old : items) {
    Item& item = model.items[old.id];
    change(item);
    if (item.n < 0 || item.n > kMaxCount) return "error 23514";
  }
  return fmt::format("UPDATE {}", items.size());
}

bool IsTaken(const Model& model, std::optional<int> u, int except) {
  return u && !Select(model, [&](const Item& item) { return item.u == u && item.id != except; }).empty();
}

}  // namespace

std::vector<std::string> Workload::Setup(Model& model) {
  std::vector<std::string> statements = {
      fmt::format("create table item (id int primary key, a int, b int, u int unique, "
                  "n int check (n >= 0 and n <= {}), stamp int)",
                  kMaxCount),
      Pick(0, 1) == 0 ? "create index on item (a)" : "create index on item (a desc, b)",
      "alter table item alter column n set (increment = on)",
      "create table part (id int primary key, item int references item on delete cascade on update cascade)"};
  if (Pick(0, 1) == 0) statements.emplace_back("create index on part (item)");
  for (int id = 1; id <= kFixedKeys; ++id) {
    model.items[id] = {id, Pick(1, kValues), Pick(1, kValues), std::nullopt, Pick(0, kMaxCount), 0};
    if (mix_ == Mix::kInvariants) model.items[id] = InvariantItem(id);
    statements.push_back(fmt::format("insert into item values ({})", Text(model.items[id])));
  }
  return statements;
}

Script Workload::NextScript() {
  Script script{.id = ++last_id_, .commits = Pick(0, 7) != 0};
  if (mix_ == Mix::kInvariants) {
    script.operations = InvariantOperations(random_, kFixedKeys, script.id);
    if (script.operations.size() == 1 && Pick(0, 1) == 0) script.kind = Script::Kind::kAutocommit;
    return script;
  }
  const bool reads = mix_ != Mix::kBlindWrites;
  const int choice = Pick(0, 9);
  if (choice == 0 && reads) script.kind = Script::Kind::kReadOnlyBlock;
  if (choice == 1) script.kind = Script::Kind::kAutocommit;
  const bool read_only = script.kind == Script::Kind::kReadOnlyBlock;

  bool has_savepoint = false;
  for (int count = script.kind == Script::Kind::kAutocommit ? 1 : Pick(2, 6); count > 0; --count) {
    const int step = Pick(script.kind == Script::Kind::kBlock ? 0 : 2, 11);
    if (step == 0 && has_savepoint) {
      script.operations.push_back({Kind::kRollbackToSavepoint, "rollback to s"});
    } else if (step <= 1) {
      script.operations.push_back({Kind::kSavepoint, "savepoint s"});
      has_savepoint = true;
    } else {
      script.operations.push_back(read_only || (reads && step < 7) ? Read(!read_only) : Write(script.id));
    }
  }
  return script;
}

int Workload::Key() { return Pick(1, mix_ == Mix::kEverything ? kKeys : kFixedKeys); }

Workload::Filter Workload::KeyFilter() {
  const int key = Key();
  const int other = Key();
  switch (Pick(0, 4)) {
    case 0:
      return {fmt::format("id between {} and {}", key, key + 2),
              [=](const Item& item) { return item.id >= key && item.id <= key + 2; }};
    case 1:
      return {fmt::format("id in ({}, {})", key, other),
              [=](const Item& item) { return item.id == key || item.id == other; }};
    default: return {fmt::format("id = {}", key), [=](const Item& item) { return item.id == key; }};
  }
}

Workload::Filter Workload::AnyFilter() {
  if (mix_ != Mix::kEverything) return KeyFilter();
  const int x = Pick(1, kValues);
  const int y = Pick(1, kValues);
  switch (Pick(0, 11)) {
    case 0: return {fmt::format("a = {}", x), [=](const Item& item) { return item.a == x; }};
    case 1: return {fmt::format("a > {}", x), [=](const Item& item) { return item.a > x; }};
    case 2:
      return {fmt::format("a <= {} and b <> {}", x, y),
              [=](const Item& item) { return item.a <= x && item.b != y; }};
    case 3: return {fmt::format("b = {}", x), [=](const Item& item) { return item.b == x; }};
    case 4: return {fmt::format("u = {}", x), [=](const Item& item) { return item.u == x; }};
    case 5:
      return {fmt::format("n >= {} and b < {}", 2 * x, y),
              [=](const Item& item) { return item.n >= 2 * x && item.b < y; }};
    case 6:
      return {fmt::format("id = {} and b > {}", 2 * x, y),
              [=](const Item& item) { return item.id == 2 * x && item.b > y; }};
    case 7: return {"true", [](const Item& /*item*/) { return true; }};
    default: return KeyFilter();
  }
}

Operation Workload::Read(bool may_lock) {
  const Filter filter = AnyFilter();
  const std::vector<std::string> clauses = {" for update", " for no key update", " for share",
                                            " for key share"};
  const std::string locking = may_lock && Pick(0, 4) == 0 ? clauses[Pick(0, 3)] : "";
  const int choice = mix_ == Mix::kEverything ? Pick(0, 8) : 7;
  if (choice == 8) return LookAhead(filter);
  if (choice <= 1) return ReadFirst(filter, locking);
  if (choice == 2) return Summarise(filter);
  if (choice == 3) return Join(filter);
  return {Kind::kReadItems, fmt::format("select * from item where {} order by id{}", filter.sql, locking),
          [=](Model& model) { return ItemRows(Select(model, filter.test)); }};
}

Operation Workload::ReadFirst(const Filter& filter, const std::string& locking) {
  const bool by_a = Pick(0, 1) == 0;
  const bool descending = Pick(0, 1) == 0;
  const size_t limit = Pick(1, 2);
  const std::string order =
      fmt::format(fmt::runtime(by_a ? "a{0}, id{0}" : "id{0}"), descending ? " desc" : "");
  return {
      Kind::kReadItems,
      fmt::format("select * from item where {} order by {} limit {}{}", filter.sql, order, limit, locking),
      [=](Model& model) {
        std::vector<Item> items = Select(model, filter.test);
        if (by_a) std::ranges::sort(items, {}, [](const Item& item) { return std::pair(item.a, item.id); });
        if (descending) std::ranges::reverse(items);
        items.resize(std::min(items.size(), limit));
        return ItemRows(items);
      }};
}

// One scan stops early, and another reads a row by its key that the first may have read ahead.
Operation Workload::LookAhead(const Filter& filter) {
  const int distance = Pick(1, 3);
  return {Kind::kRead,
          fmt::format(
              "select id, (select stamp from item other where other.id = item.id + {}) from item where {} "
              "order by id limit 1",
              distance, filter.sql),
          [=](Model& model) -> std::string {
            const std::vector<Item> items = Select(model, filter.test);
            if (items.empty()) return "no rows";
            const auto other = model.items.find(items.front().id + distance);
            return fmt::format("{},{}", items.front().id,
                               other == model.items.end() ? "null" : std::to_string(other->second.stamp));
          }};
}

Operation Workload::Summarise(const Filter& filter) {
  const int choice = Pick(0, 2);
  const std::vector<std::string> outputs = {"count(*), sum(n)", "min(a)", "max(a)"};
  return {Kind::kRead, fmt::format("select {} from item where {}", outputs[choice], filter.sql),
          [=](Model& model) {
            const std::vector<Item> items = Select(model, filter.test);
            std::optional<int> result;
            for (const Item& item : items) {
              if (choice == 0) result = result.value_or(0) + item.n;
              if (choice == 1) result = std::min(result.value_or(item.a), item.a);
              if (choice == 2) result = std::max(result.value_or(item.a), item.a);
            }
            return choice == 0 ? fmt::format("{},{}", items.size(), Text(result)) : Text(result);
          }};
}

Operation Workload::Join(const Filter& filter) {
  const auto parts_of = [](const Model& model, const Item& item) {
    return std::ranges::count(model.parts, item.id, [](const auto& part) { return part.second; });
  };
  if (Pick(0, 1) == 0) {
    return {
        Kind::kReadItems,
        fmt::format("select * from item where {} and not exists (select from part where part.item = item.id) "
                    "order by id",
                    filter.sql),
        [=](Model& model) {
          return ItemRows(Select(
              model, [&](const Item& item) { return filter.test(item) && parts_of(model, item) == 0; }));
        }};
  }
  return {Kind::kRead,
          fmt::format("select count(*) from (select * from item where {}) i join part on part.item = i.id",
                      filter.sql),
          [=](Model& model) {
            int64_t count = 0;
            for (const Item& item : Select(model, filter.test)) count += parts_of(model, item);
            return std::to_string(count);
          }};
}

Operation Workload::Write(int stamp) {
  switch (mix_ == Mix::kEverything ? Pick(0, 13) : 13) {
    case 0:
    case 1: return UpdateKey(stamp);
    case 2: return UpdateBySubquery(stamp);
    case 3:
    case 4:
    case 5: return Insert(stamp);
    case 6: return Delete();
    case 7: return WritePart();
    default: return UpdateInPlace(stamp);
  }
}

Operation Workload::UpdateInPlace(int stamp) {
  const int choice = Pick(0, 4);
  const int amount = Pick(-5, 5);
  if (choice <= 1) {
    const int key = Pick(1, 3);
    return {Kind::kWrite, fmt::format("update item set n = n + {} where id = {}", amount, key),
            [=](Model& model) {
              return Update(
                  model, [&](const Item& item) { return item.id == key; },
                  [&](Item& item) { item.n += amount; });
            }};
  }
  const Filter filter = AnyFilter();
  const int value = Pick(1, kValues);
  const std::vector<std::string> assignments = {fmt::format("a = a % {} + 1", kValues),
                                                fmt::format("b = {}", value),
                                                fmt::format("n = n + {}", amount)};
  return {Kind::kWrite,
          fmt::format("update item set {}, stamp = {} where {}", assignments[choice - 2], stamp, filter.sql),
          [=](Model& model) {
            return Update(model, filter.test, [&](Item& item) {
              if (choice == 2) item.a = item.a % kValues + 1;
              if (choice == 3) item.b = value;
              if (choice == 4) item.n += amount;
              item.stamp = stamp;
            });
          }};
}

Operation Workload::UpdateKey(int stamp) {
  const int key = Key();
  const bool moves = Pick(0, 1) == 0;
  const int value = moves ? Key() : Pick(1, kValues);
  return {
      Kind::kWrite,
      fmt::format("update item set {} = {}, stamp = {} where id = {}", moves ? "id" : "u", value, stamp, key),
      [=](Model& model) -> std::string {
        auto node = model.items.extract(key);
        if (node.empty()) return "UPDATE 0";
        if (moves ? model.items.contains(value) : IsTaken(model, value, key)) return kDuplicate;
        Item item = node.mapped();
        item.stamp = stamp;
        if (moves) item.id = value;
        if (!moves) item.u = value;
        model.items[item.id] = item;
        for (auto& [id, parent] : model.parts) parent = parent == key ? item.id : parent;
        return "UPDATE 1";
      }};
}

Operation Workload::UpdateBySubquery(int stamp) {
  const Filter filter = AnyFilter();
  if (Pick(0, 1) == 0) {
    const int value = Pick(1, kValues);
    return {Kind::kWrite,
            fmt::format("update item set b = (select count(*) from item where a = {}), stamp = {} where {}",
                        value, stamp, filter.sql),
            [=](Model& model) {
              const auto count =
                  static_cast<int>(Select(model, [&](const Item& item) { return item.a == value; }).size());
              return Update(model, filter.test, [&](Item& item) {
                item.b = count;
                item.stamp = stamp;
              });
            }};
  }
  return {
      Kind::kWrite,
      fmt::format("update item set stamp = {} where {} and id in (select item from part)", stamp, filter.sql),
      [=](Model& model) {
        const auto is_chosen = [&](const Item& item) {
          return filter.test(item) &&
                 std::ranges::any_of(model.parts, [&](const auto& part) { return part.second == item.id; });
        };
        return Update(model, is_chosen, [&](Item& item) { item.stamp = stamp; });
      }};
}

Operation Workload::Insert(int stamp) {
  Item item{Key(), Pick(1, kValues), Pick(1, kValues), std::nullopt, Pick(0, kMaxCount), stamp};
  if (Pick(0, 2) == 0) item.u = Pick(1, kValues);
  const int choice = Pick(0, 2);
  const std::vector<std::string> endings = {
      "", " on conflict do nothing", " on conflict (id) do update set b = item.a, stamp = excluded.stamp"};
  return {Kind::kWrite, fmt::format("insert into item values ({}){}", Text(item), endings[choice]),
          [=](Model& model) -> std::string {
            const auto existing = model.items.find(item.id);
            if (existing != model.items.end() && choice == 2) {
              existing->second.b = existing->second.a;
              existing->second.stamp = stamp;
            } else if (existing != model.items.end() || IsTaken(model, item.u, item.id)) {
              return choice == 1 ? "INSERT 0 0" : kDuplicate;
            } else {
              model.items[item.id] = item;
            }
            return "INSERT 0 1";
          }};
}

Operation Workload::Delete() {
  const Filter filter = AnyFilter();
  return {Kind::kWrite, "delete from item where " + filter.sql, [=](Model& model) {
            const size_t count =
                std::erase_if(model.items, [&](const auto& entry) { return filter.test(entry.second); });
            std::erase_if(model.parts, [&](const auto& part) { return !model.items.contains(part.second); });
            return fmt::format("DELETE {}", count);
          }};
}

Operation Workload::WritePart() {
  const int id = Pick(1, kValues);
  const int parent = Key();
  if (Pick(0, 3) == 0) {
    return {Kind::kWrite, fmt::format("delete from part where id = {}", id),
            [=](Model& model) { return fmt::format("DELETE {}", model.parts.erase(id)); }};
  }
  return {Kind::kWrite, fmt::format("insert into part values ({}, {})", id, parent),
          [=](Model& model) -> std::string {
            if (!model.parts.emplace(id, parent).second) return kDuplicate;
            return model.items.contains(parent) ? "INSERT 0 1" : "error 23503";
          }};
}

std::vector<Operation> ReadAll() {
  const auto all_items = [](Model& model) {
    return ItemRows(Select(model, [](const Item& /*item*/) { return true; }));
  };
  return {{Kind::kRead, "select * from item order by id", all_items},
          {Kind::kRead, "select * from item where a > 0 order by id", all_items},
          {Kind::kRead, "select * from part order by id", [](Model& model) {
             std::vector<std::string> rows;
             rows.reserve(model.parts.size());
             for (const auto& [id, item] : model.parts) rows.push_back(fmt::format("{},{}", id, item));
             return Rows(rows);
           }}};
}

}  // namespace rigor::simulation
