#include "server/wire/client_text.h"

namespace rigor::server {
namespace {

std::string ConvertCharacter(std::string_view character, Encoding encoding) {
  try {
    return FromUtf8(character, encoding);
  } catch (const SqlError&) {
    return "?";
  }
}

}  // namespace

ClientText::ClientText(std::string_view bytes, Encoding encoding) : text_(bytes) {
  if (NeedsConversion(encoding)) {
    text_ = converted_ = ToUtf8(bytes, encoding);
  } else {
    CheckUtf8(bytes);
  }
}

std::string ForClient(std::string_view text, Encoding encoding) {
  std::string result;
  while (!text.empty()) {
    std::string_view valid = text.substr(0, ValidUtf8Prefix(text));
    text.remove_prefix(valid.size());
    for (; NeedsConversion(encoding) && !valid.empty(); valid.remove_prefix(Utf8Width(valid[0]))) {
      result += ConvertCharacter(valid.substr(0, Utf8Width(valid[0])), encoding);
    }
    result += valid;
    if (text.empty()) break;
    result += '?';
    text.remove_prefix(1);
  }
  return result;
}

Diagnostic ForClient(Diagnostic diagnostic, Encoding encoding) {
  constexpr size_t kMaxFieldBytes = 64 << 10;
  for (std::string* field :
       {&diagnostic.message, &diagnostic.detail, &diagnostic.hint, &diagnostic.context, &diagnostic.schema,
        &diagnostic.table, &diagnostic.column, &diagnostic.data_type, &diagnostic.constraint}) {
    if (field->size() > kMaxFieldBytes) field->replace(kMaxFieldBytes, std::string::npos, "...");
    *field = ForClient(*field, encoding);
  }
  return diagnostic;
}

}  // namespace rigor::server
