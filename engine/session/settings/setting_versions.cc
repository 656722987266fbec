#include "engine/session/settings/setting_versions.h"

namespace rigor::session {

void SettingVersions::Change(bool local, absl::FunctionRef<void(Settings&)> change) {
  const auto changed_copy = [change](const Settings& original) {
    auto copy = std::make_shared<Settings>(original);
    change(*copy);
    return copy;
  };
  Mark next{changed_copy(*now_.current), now_.after_commit};
  if (!local)
    next.after_commit = now_.after_commit == now_.current ? next.current : changed_copy(*now_.after_commit);
  RollbackTo(next);
}

void SettingVersions::RollbackTo(const Mark& mark) {
  const bool differs = mark.current != now_.current;
  now_ = mark;
  if (differs) changed_();
}

void SettingVersions::Commit() {
  committed_ = now_.after_commit;
  Settle(committed_);
}

void SettingVersions::Rollback() { Settle(committed_); }

void SettingVersions::FollowServer(const Pointer& server) {
  const auto followed = [&](const Settings& original) {
    auto copy = std::make_shared<Settings>(original);
    copy->FollowServer(*server_, *server);
    return copy;
  };
  const Pointer initial = followed(*initial_);
  committed_ = committed_ == initial_ ? initial : followed(*committed_);
  initial_ = initial;
  server_ = server;
  Settle(committed_);
}

void SettingVersions::Settle(const Pointer& settings) {
  if (now_.current != settings || now_.after_commit != settings) RollbackTo({settings, settings});
}

}  // namespace rigor::session
