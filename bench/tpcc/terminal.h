#pragma once

#include <cstdint>
#include <pqxx/pqxx>
#include <random>
#include <string>

namespace rigor::bench {

// One client of the order-entry workload, at the server's default isolation level.
class Terminal {
 public:
  // `number` seeds it and decides its warehouse.
  Terminal(const std::string& connection_string, int number);

  // Runs one transaction of TPC-C's mix until it succeeds. Returns the number of retries.
  int RunOne();

 private:
  using Session = pqxx::nontransaction;

  void NewOrder(Session& session);
  void Payment(Session& session);
  void OrderStatus(Session& session);
  void Delivery(Session& session);
  void StockLevel(Session& session);

  int ChooseCustomer(Session& session, int warehouse, int district);
  int Uniform(int low, int high) { return std::uniform_int_distribution(low, high)(random_); }
  bool Chance(int percent) { return Uniform(1, 100) <= percent; }
  // From 1 to `count`, favouring some.
  int Skewed(int mask, int count) { return (Uniform(0, mask) | Uniform(1, count)) % count + 1; }

  pqxx::connection connection_;
  std::minstd_rand random_;
  int warehouse_;
};

}  // namespace rigor::bench
