#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/client.h"
#include "tests/support/server_process.h"

namespace rigor::testing {

// The server that a script runs on.
struct ScriptTarget {
  std::optional<uint16_t> port;  // If none, each script starts a Rigor of its own.
  bool is_postgres = false;
};

// The files of `folder` with this extension, in order.
std::vector<std::filesystem::path> FindScripts(const std::filesystem::path& folder,
                                               const std::string& extension);

// An empty database that is dropped with this object.
class ScratchDatabase {
 public:
  ScratchDatabase(uint16_t port, bool is_postgres);
  ~ScratchDatabase();

  const std::string& name() const { return name_; }
  Client Connect(const std::string& user = "postgres") const { return Client(port_, name_, user); }

 private:
  uint16_t port_;
  std::string name_;
  Client administrator_;
};

}  // namespace rigor::testing
