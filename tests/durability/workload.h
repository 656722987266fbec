#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "tests/local_engine/local_engine.h"

// Random transactions with a plain model of what they do. Clients keep to their own rows and tables, and
// share only an index, a sequence and a counter that they increment, so that none ever has to wait.
namespace rigor {

// What a database holds, as far as the workload can tell.
struct Facts {
  struct Item {
    int64_t number = 0;
    std::string text;
    bool operator==(const Item&) const = default;
  };
  struct OwnTable {
    int rows = 0;
    bool indexed = false;
    bool widened = false;
    bool operator==(const OwnTable&) const = default;
  };

  bool operator==(const Facts&) const = default;
  std::string Describe() const;

  bool has_schema = false;
  std::map<int, Item> items;
  int64_t counter = 0;
  std::map<int, OwnTable> own_tables;  // By client.
  std::vector<int> prepared;           // Clients, in order.
};

// What one transaction does to them.
struct Effects {
  void ApplyTo(Facts& facts) const;

  std::map<int, std::optional<Facts::Item>> items;
  int64_t increment = 0;
  std::map<int, std::optional<Facts::OwnTable>> own_tables;
};

// The model after some commit, PREPARE or end of a prepared transaction.
struct Moment {
  Facts facts;
  std::map<int, Effects> prepared;  // By client.
};

inline constexpr int kWorkloadClients = 3;

void CreateSchema(LocalSession& session);
Facts ReadFacts(LocalSession& session);

struct WorkloadStep {
  std::string sql;             // Empty for a pause.
  std::optional<Moment> next;  // The moment that it makes, if any.
  bool synchronous = true;
  bool frees_locks_early = false;
};

class WorkloadClient {
 public:
  WorkloadClient(int id, Dice& dice) : id_(id), dice_(dice) {}

  // The caller must run the statement, and it must succeed.
  WorkloadStep Next(const Moment& now);

 private:
  WorkloadStep Finish(const Moment& now);
  WorkloadStep FinishPrepared(const Moment& now);
  std::string StepSavepoint();
  std::string Increment();
  std::string ChangeItem(const Facts& seen);
  std::string ChangeOwnTable(const Facts& seen);
  int PickItem();
  std::string MakeText();

  const int id_;
  Dice& dice_;
  std::optional<Effects> effects_;  // Of the open transaction.
  std::vector<Effects> savepoints_;
  bool ran_ddl_ = false;
  bool synchronous_ = true;
};

}  // namespace rigor
