pkg_check_modules(LZ4 REQUIRED IMPORTED_TARGET liblz4)
rigor_library(rigor_table rigor_lock rigor_txn rigor_types PkgConfig::LZ4)
