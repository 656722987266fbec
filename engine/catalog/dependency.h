#pragma once

#include <vector>

#include "engine/catalog/definitions.h"

namespace rigor::catalog {

// What dropping the referenced object does to the dependent one.
enum class DependencyKind : char {
  kNormal = 'n',    // Fails, unless it cascades.
  kAuto = 'a',      // Drops it silently.
  kInternal = 'i',  // Drops it silently, and nothing else may drop it.
  kOwner = 'o',     // Fails. The referenced object is a role that owns it,
  kAcl = 'g',       // or that its ACL names.
  kMention = 'm',   // Removes the mention: a role's membership, setting or default privileges.
};

// The piece of an object that holds a dependency. pg_depend shows the last two under their own oids.
enum class Part : uint8_t { kWhole, kColumnDefault, kViewQuery };

struct Dependency {
  Address dependent;
  Part part = Part::kWhole;
  Address referenced;
  DependencyKind kind = DependencyKind::kNormal;

  auto operator<=>(const Dependency&) const = default;
};

// All that the object depends on, without repeats. Dependencies are never stored: they follow from the
// definitions, so they cannot disagree with them. An enum's array type appears under its own oid. Built-in
// types and roles and the system schemas are left out.
std::vector<Dependency> DependenciesOf(const Object& object);

}  // namespace rigor::catalog
