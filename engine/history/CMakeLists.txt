find_package(Boost 1.81 REQUIRED COMPONENTS json)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
rigor_library(rigor_history rigor_table rigor_lock)
target_link_libraries(rigor_history PRIVATE Boost::json PkgConfig::XXHASH)
