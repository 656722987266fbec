#include "tests/simulation/invariants.h"

#include <fmt/format.h>

namespace rigor::simulation {
namespace {

constexpr int kAmount = 100;
// An item's id is its number and a multiple of this, so that no two meet.
constexpr int kIdStep = 100;

class Composer {
 public:
  Composer(std::mt19937_64& random, int item_count, int stamp)
      : random_(random), count_(item_count), stamp_(stamp) {}

  std::vector<Operation> Compose() && {
    for (int left = Pick(1, 3); left > 0; --left) Pick(0, 1) == 0 ? Look() : Change();
    return std::move(operations_);
  }

 private:
  int Pick(int low, int high) { return low + static_cast<int>(random_() % (high - low + 1)); }

  void Add(Operation::Kind kind, std::string sql, const std::string& reply) {
    operations_.push_back({kind, std::move(sql), [reply](Model& /*model*/) { return reply; }});
  }

  void Update(const std::string& assignment) {
    Add(Operation::Kind::kWrite, fmt::format("update item set {} where u = {}", assignment, Pick(1, count_)),
        "UPDATE 1");
  }

  void Change() {
    switch (Pick(0, 3)) {
      case 0:
        Update("b = b + 1");
        Update("b = b - 1");
        break;
      case 1: Update(fmt::format("a = {}", Pick(1, 9))); break;
      case 2: Update(fmt::format("id = u + {}", kIdStep * Pick(0, 3))); break;
      default:
        Add(Operation::Kind::kWrite, fmt::format("update item set stamp = {} where {}", stamp_, Everything()),
            fmt::format("UPDATE {}", count_));
    }
  }

  // A condition that each item meets, by way of one index or another.
  std::string Everything() {
    const std::vector<std::string> conditions = {"true", "a between 1 and 9", "u between 1 and 99", "id > 0",
                                                 "a in (1, 2, 3, 4, 5, 6, 7, 8, 9)"};
    return conditions[Pick(0, 4)];
  }

  void Look() {
    const std::string totals = fmt::format("{},{}", count_, count_ * kAmount);
    const std::vector<std::string> clauses = {"", "", " order by a desc", " for update", " for share"};
    if (Pick(0, 3) != 0) {
      const std::string condition = Everything();
      Add(Operation::Kind::kRead,
          fmt::format("select count(*), sum(b) from (select * from item where {}{}) i", condition,
                      clauses[Pick(0, 4)]),
          totals);
    } else {
      // Its two scans must agree with each other.
      const int number = Pick(1, count_);
      Add(Operation::Kind::kRead,
          fmt::format("update item set stamp = {0} where u = {1} returning b + (select sum(b) from item "
                      "where u <> {1})",
                      stamp_, number),
          std::to_string(count_ * kAmount));
    }
  }

  std::mt19937_64& random_;
  const int count_;
  const int stamp_;
  std::vector<Operation> operations_;
};

}  // namespace

Item InvariantItem(int number) { return {.id = number, .a = 1, .b = kAmount, .u = number}; }

std::vector<Operation> InvariantOperations(std::mt19937_64& random, int item_count, int stamp) {
  return Composer(random, item_count, stamp).Compose();
}

}  // namespace rigor::simulation
