#pragma once

#include <memory>

#include "server/net/channel.h"
#include "server/wire/front_door.h"

namespace rigor::server {

// Gives each client a handler that speaks PostgreSQL's protocol.
class ConnectionFactory final : public HandlerFactory {
 public:
  explicit ConnectionFactory(FrontDoor& door) : door_(door) {}

  std::unique_ptr<Handler> NewHandler(Channel& channel) override;
  std::unique_ptr<Handler> NewRefusingHandler(Channel& channel) override;
  std::string Refusal() const override;

 private:
  FrontDoor& door_;
};

}  // namespace rigor::server
