find_package(OpenSSL REQUIRED)
pkg_check_modules(GMP REQUIRED IMPORTED_TARGET mpfr gmpxx gmp)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)

rigor_library(rigor_types rigor_common rigor_parser absl::time OpenSSL::Crypto PkgConfig::GMP PkgConfig::RE2
              PkgConfig::XXHASH)
