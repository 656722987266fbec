#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

struct pg_conn;

namespace rigor::testing {

// What one statement gave.
struct Result {
  struct Column {
    std::string name;
    uint32_t type = 0;
    int32_t modifier = -1;
  };

  bool has_rows = false;  // Also if there are none of them.
  std::vector<Column> columns;
  std::vector<std::vector<std::optional<std::string>>> rows;
  std::string copied;  // By COPY TO STDOUT.
  std::string tag;
  std::vector<std::string> notices;  // As "WARNING 25P01: message".

  std::string sqlstate;  // Empty on success; 08006 if the connection was lost without a word.
  std::string message;
  std::string detail;
  std::string hint;
  std::string context;
  std::string position;

  // "1,10; 2,null", "no rows", a tag such as "UPDATE 1", or "error 40P01".
  std::string Summary() const;
};

// A connection through libpq that sends simple queries, and need not wait for their answers.
class Client {
 public:
  explicit Client(const std::string& connection_string);
  explicit Client(uint16_t port, const std::string& database = "postgres",
                  const std::string& user = "postgres");

  // Returns the summary of the last statement's result, or of the first error.
  std::string Try(const std::string& sql) { return Execute(sql).Summary(); }
  // The same, but throws on an error.
  std::string Run(const std::string& sql);
  Result Execute(const std::string& sql, std::string copy_data = {});

  void Send(const std::string& sql, std::string copy_data = {});
  // The results of what was sent, or nothing if they have not all come within `patience`.
  std::optional<std::vector<Result>> Poll(std::chrono::milliseconds patience);
  // The last of them. Throws if it does not come.
  Result Await();
  // Returns true once `watcher` sees in pg_blocking_pids that what was sent waits, or false once it has
  // ended.
  bool AwaitBlocked(Client& watcher);
  void Cancel();

  int process_id() const;
  pg_conn* native() const { return connection_.get(); }

 private:
  // Returns false if more must arrive first.
  bool Collect();
  bool CollectCopiedData();

  std::unique_ptr<pg_conn, void (*)(pg_conn*)> connection_;
  std::unique_ptr<Result> current_ = std::make_unique<Result>();  // Stays put for the notice receiver.
  std::vector<Result> results_;
  std::string copy_data_;
  bool copying_out_ = false;
};

}  // namespace rigor::testing
