pkg_check_modules(GMP REQUIRED IMPORTED_TARGET mpfr gmpxx gmp)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)

rigor_library(rigor_types rigor_common rigor_parser absl::time PkgConfig::GMP PkgConfig::XXHASH)
