rigor_library(rigor_common fmt::fmt absl::flat_hash_map absl::flat_hash_set absl::function_ref
              absl::inlined_vector absl::strings Threads::Threads)
