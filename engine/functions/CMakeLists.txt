find_package(OpenSSL REQUIRED)
pkg_check_modules(GMP REQUIRED IMPORTED_TARGET mpfr gmpxx gmp)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)

rigor_library(rigor_functions rigor_types OpenSSL::Crypto PkgConfig::GMP PkgConfig::RE2)
