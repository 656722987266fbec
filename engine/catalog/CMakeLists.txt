find_package(OpenSSL REQUIRED)
pkg_check_modules(idn REQUIRED IMPORTED_TARGET libidn)
pkg_check_modules(icu REQUIRED IMPORTED_TARGET icu-uc)

rigor_library(rigor_catalog rigor_table rigor_types rigor_parser rigor_common absl::cleanup absl::strings OpenSSL::Crypto
              PkgConfig::icu PkgConfig::idn)
