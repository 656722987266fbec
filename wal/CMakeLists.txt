pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET GLOBAL libxxhash)
rigor_library(rigor_wal rigor_common PkgConfig::XXHASH Threads::Threads)
