rigor_library(rigor_common fmt::fmt absl::flat_hash_map absl::flat_hash_set absl::function_ref
              absl::inlined_vector absl::strings Threads::Threads)

find_package(Boost 1.81 REQUIRED COMPONENTS context)
target_link_libraries(rigor_common PRIVATE Boost::context)
