rigor_library(rigor_exec rigor_plan rigor_catalog rigor_table rigor_types absl::flat_hash_map absl::inlined_vector)
