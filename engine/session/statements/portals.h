#pragma once

#include <map>
#include <memory>
#include <string>

#include "engine/session/statements/portal.h"

namespace rigor::session {

inline constexpr size_t kMaxPortals = 10'000;

// A session's portals, whether the protocol bound them or SQL declared them.
class Portals {
 public:
  using Map = std::map<std::string, std::shared_ptr<Portal>, std::less<>>;

  // Throws 42P03 if the name is in use.
  void Add(std::string_view name, std::shared_ptr<Portal> portal, uint64_t epoch);
  // Null if there is none.
  std::shared_ptr<Portal> Find(std::string_view name) const;
  // Throws 34000, calling it a `noun`.
  std::shared_ptr<Portal> Get(std::string_view name, std::string_view noun) const;
  const Map& all() const { return portals_; }
  bool AnyReads(Oid relation) const;

  void Close(std::string_view name);
  void CloseAll();
  // For a rollback: closes those that this transaction opened in `epoch` or later.
  void CloseSince(uint64_t epoch);
  // Reads the cursors WITH HOLD to their ends and closes all others. May park and throw.
  void BeforeCommit(bool preparing);
  void Committed();

 private:
  template <typename Condition>
  void CloseIf(Condition condition);

  Map portals_;
};

}  // namespace rigor::session
