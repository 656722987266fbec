#include "common/error.h"

namespace rigor {

SqlError::SqlError(Diagnostic diagnostic)
    : diagnostic_(std::make_shared<Diagnostic>(std::move(diagnostic))) {}

SqlError::SqlError(SqlState state, std::string message)
    : SqlError(Diagnostic{.state = state, .message = std::move(message)}) {}

SqlError SqlError::Detail(std::string detail) && {
  diagnostic_->detail = std::move(detail);
  return std::move(*this);
}

SqlError SqlError::Hint(std::string hint) && {
  diagnostic_->hint = std::move(hint);
  return std::move(*this);
}

SqlError SqlError::At(size_t offset_bytes) && {
  diagnostic_->offset_bytes = offset_bytes;
  return std::move(*this);
}

SqlError SqlError::Fatal() && {
  diagnostic_->fatal = true;
  return std::move(*this);
}

const char* SqlError::what() const noexcept { return diagnostic_->message.c_str(); }

SqlError Unsupported(std::string_view feature) {
  return {sqlstate::kFeatureNotSupported, "{} is not supported", feature};
}

}  // namespace rigor
