pkg_check_modules(pq REQUIRED IMPORTED_TARGET GLOBAL libpq)
pkg_check_modules(pqxx REQUIRED IMPORTED_TARGET GLOBAL libpqxx)
rigor_library(rigor_test_support rigor_common PkgConfig::pq)
