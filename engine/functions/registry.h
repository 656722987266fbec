#pragma once

#include <deque>
#include <span>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "engine/functions/function.h"

namespace rigor {

// The kInternal function that gives the xid for a transaction's id of 64 bits. It is never 0.
inline constexpr std::string_view kXidOfTransaction = "xid_of_transaction";

// Every function and operator, by name. Filled at start-up; from then on any thread may read it.
//
// The overloads are PostgreSQL's, so its rules of resolution apply unchanged. As there, varchar has no
// operators of its own and borrows those of text; arrays, enums and records use kAnyArray, kAnyEnum and
// kRecord; LIKE and ILIKE are ~~, !~~, ~~* and !~~*, with like_escape() for ESCAPE; SIMILAR TO is ~ with
// similar_to_escape(); and special syntax maps to extract(text, x), timezone(zone, x), position(string,
// part), substring, overlay, btrim, ltrim, rtrim and overlaps. current_date, localtime and localtimestamp are
// functions with no argument, and CURRENT_TIMESTAMP is now(). Dates and timestamps of different types are
// compared through an implicit cast.
class FunctionRegistry {
 public:
  // Starts with all that this layer defines.
  FunctionRegistry();
  FunctionRegistry(const FunctionRegistry&) = delete;
  FunctionRegistry& operator=(const FunctionRegistry&) = delete;

  // Copies the entries. What they point to must outlive the registry.
  void Add(std::span<const Function> functions);
  const Function& Add(const Function& function);

  // All overloads of a function's name or an operator's symbol. "!=" is known only as "<>".
  std::span<const Function* const> Find(std::string_view name) const;
  // Requires that there is a kInternal function of this name. Find and all() leave those out.
  const Function& GetInternal(std::string_view name) const { return internal_.at(name); }
  // The overload with exactly this signature, or null.
  const Function* FindExact(std::string_view name, Signature arguments) const;

  const std::deque<Function>& all() const { return functions_; }

 private:
  std::deque<Function> functions_;
  std::unordered_map<std::string_view, std::vector<const Function*>> by_name_;
  std::unordered_map<std::string_view, Function> internal_;
};

}  // namespace rigor
