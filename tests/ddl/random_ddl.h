#pragma once

#include <random>
#include <string>

#include "tests/support/client.h"

namespace rigor::testing {

// Lets bare names reach every schema that RandomDdl makes.
inline constexpr const char* kRandomDdlSearchPath = "set search_path = public, s0, s1, s2";

// Statements over a few names, so that they keep meeting the same objects. Many of them fail.
std::string RandomDdl(std::mt19937& random);

// Every permanent definition, which binds all stored SQL, and the rows of every table and view.
std::string DescribeCatalog(Client& client);

// How many rounds a random test plays: RIGOR_DDL_ROUNDS, or else `usual`.
unsigned DdlRounds(unsigned usual);

}  // namespace rigor::testing
