#pragma once

#include <absl/functional/function_ref.h>

#include <functional>
#include <memory>

#include "engine/session/settings/settings.h"

namespace rigor::session {

// One session's settings as its transactions change them.
class SettingVersions {
 public:
  using Pointer = std::shared_ptr<const Settings>;

  // What a savepoint keeps.
  struct Mark {
    Pointer current;
    Pointer after_commit;
  };

  // `changed` is called, and must not throw, whenever current() has become another.
  SettingVersions(const Pointer& server, std::function<void()> changed)
      : server_(server),
        initial_(server),
        committed_(server),
        now_{server, server},
        changed_(std::move(changed)) {}

  const Settings& current() const { return *now_.current; }
  const Pointer& shared_current() const { return now_.current; }
  // What RESET goes back to.
  const Settings& initial() const { return *initial_; }
  void KeepAsInitial() { initial_ = now_.current; }

  // A `local` change ends with the transaction. Changes nothing if `change` throws.
  void Change(bool local, absl::FunctionRef<void(Settings&)> change);

  const Mark& mark() const { return now_; }
  void RollbackTo(const Mark& mark);
  void Commit();
  void Rollback();
  // Between transactions: takes up the server's new settings, but for those that the session has its own of.
  void FollowServer(const Pointer& server);

 private:
  void Settle(const Pointer& settings);

  Pointer server_;
  Pointer initial_;
  Pointer committed_;
  Mark now_;
  std::function<void()> changed_;
};

}  // namespace rigor::session
