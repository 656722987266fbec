find_package(OpenSSL REQUIRED)
pkg_check_modules(GMP REQUIRED IMPORTED_TARGET mpfr gmpxx gmp)
pkg_check_modules(PCRE2 REQUIRED IMPORTED_TARGET libpcre2-8)
pkg_check_modules(RE2 REQUIRED IMPORTED_TARGET re2)

rigor_library(rigor_functions rigor_types OpenSSL::Crypto PkgConfig::GMP PkgConfig::PCRE2 PkgConfig::RE2)
target_compile_definitions(rigor_functions PRIVATE PCRE2_CODE_UNIT_WIDTH=8)
