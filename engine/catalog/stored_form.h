#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/snapshot.h"

// A definition as the system tree holds it: a byte for the format's version, a byte for the alternative of
// Object, then the fields in the order that stored_form.cc lists them. Numbers are varints, strings and
// lists have their length in front, and an optional field has a 0 or a 1.
namespace rigor::catalog {

inline constexpr uint8_t kStoredFormVersion = 1;

std::string EncodeObject(const Object& object);

// Throws XX001 if the bytes are malformed or of a newer version.
Object DecodeObject(std::string_view bytes);

// For a prepared transaction. No changes are no bytes.
std::string EncodeChanges(const std::vector<Change>& changes);
std::vector<Change> DecodeChanges(std::string_view bytes);

// Calls `visit` on every oid in the object, its own included.
void VisitOids(Object& object, const std::function<void(Oid&)>& visit);

}  // namespace rigor::catalog
