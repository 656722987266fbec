#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/catalog/snapshot.h"

// A definition as the system tree holds it: the format's version, and then the Object. stored_fields.h gives
// each field its tag. docs/storage.md has the bytes.
namespace rigor::catalog {

inline constexpr uint8_t kStoredFormVersion = 2;

std::string EncodeObject(const Object& object);

// Reads every version so far. Throws XX001 if the bytes are malformed, and 55000 if they have a version, a
// field or a kind of object that only a newer server knows.
Object DecodeObject(std::string_view bytes);

// For a prepared transaction. No changes are no bytes.
std::string EncodeChanges(const std::vector<ObjectChange>& changes);
std::vector<ObjectChange> DecodeChanges(std::string_view bytes);

// Calls `visit` on every oid in the object, its own included.
void VisitOids(Object& object, const std::function<void(Oid&)>& visit);

}  // namespace rigor::catalog
