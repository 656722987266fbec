#pragma once

#include <string>
#include <string_view>

#include "common/error.h"
#include "engine/types/encoding.h"

namespace rigor::server {

// Text from a client, checked and as UTF-8. It may be a view of the original.
class ClientText {
 public:
  ClientText(std::string_view bytes, Encoding encoding);
  ClientText(const ClientText&) = delete;
  ClientText& operator=(const ClientText&) = delete;

  std::string_view text() const { return text_; }

 private:
  std::string converted_;
  std::string_view text_;
};

// For names and messages, which must get through: what the encoding lacks, or is not UTF-8, becomes '?'.
std::string ForClient(std::string_view text, Encoding encoding);
Diagnostic ForClient(Diagnostic diagnostic, Encoding encoding);

}  // namespace rigor::server
