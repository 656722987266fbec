rigor_library(rigor_storage rigor_wal absl::function_ref)
